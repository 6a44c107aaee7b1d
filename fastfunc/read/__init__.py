r"""The first stage: logs, tables and text to bounded blocks of Arrow columns.

`read(source, options)` yields the `Block`s of a file in order, parsing them on several threads.
`Parser` takes bytes as they arrive from a pipe or a growing file and gives the same rows at once.
Where blocks are cut never changes the rows.

>>> from fastfunc.read.options import ReadOptions
>>> from fastfunc.read.reading import Parser
>>> parser = Parser(ReadOptions(fields=("user",), time="when"), name="logins")
>>> (block,) = parser.feed(b"When;User\n1970-01-01T00:00:01Z;ann\nsoon;bob\n1970-01-01;c")
>>> block.data.names, block.data.columns[0].to_pylist(), block.data.times.tolist()
(('User',), [b'ann'], [1000000])
>>> block.skipped.count, block.skipped.first[0].line, block.position.offset
(1, 3, 44)
>>> [block.data.columns[0].to_pylist() for block in parser.finish()]
[[b'c']]

- `ReadOptions` names the wanted fields (None for all), the time and the weight, and carries the
  flags. It can be pickled. With `counts=True` each row is a label and a row of `Batch.counts`.
- `Block.data` is the `Batch`, or what `transform(rows)` returned in the worker thread. Times are
  microseconds since 1970 in UTC. A block may have no rows.
- `Block.position` is where the next block starts. Keep `position.to_json()`, and give
  `Position.from_json(...)` to `read` or `Parser` to go on, in that file or in a renamed or
  compressed copy. `position.for_next_file()` starts the file that replaces it after rotation.
  With `hold_back=True` an unfinished last line or quoted record stays unread.
- `Block.skipped`, `filtered` and `notes` are for the user: `cli.reading.Report` prints them.
- `list_fields` lists a source's fields, `resolve_fields` gives their own spelling of names typed
  in another, and `open_source` gives its decompressed bytes, which positions count.

An empty or header-only source has no rows and is no error. An unknown field is a `UsageError`.
`DataError` is for damaged compression, a passed limit, a day and month that could be swapped, any
skipped line under `strict`, and a source read from its start in which every line was skipped.
"""
