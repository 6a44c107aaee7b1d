site_name: fastfunc
theme: readthedocs
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            docstring_options: { warnings: false }
nav:
  - index.md
  - Use:
      - bulk.md
      - logs.md
      - changes.md
      - strings.md
      - dependence.md
      - methods.md
      - error-bars.md
      - approximation.md
      - dataframes.md
      - dask.md
      - deploying.md
      - translating.md
  - Evidence:
      - benchmarks.md
      - accuracy.md
      - paper.md
  - Reference:
      - formats.md
      - state.md
      - commands.md
      - api.md
      - architecture.md
