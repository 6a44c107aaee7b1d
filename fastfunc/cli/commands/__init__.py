"""One module per command. Its `command` function is registered under the module's name."""
