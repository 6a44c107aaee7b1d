"""Running a kernel's source as Python, while that is quicker than compiling it.

`scalars`, `views` and `library` give Python the meaning that Numba gives to a small part of the
language, and `translation` rewrites a kernel to use them. Anything else raises an exception. The
`trial` then leaves no trace, and the kernel is compiled: so a kernel may use all of Numba, and
gives the same bits either way. `allowance` decides when to try.
"""
