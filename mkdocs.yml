site_name: gddsos
site_description: Polynomial optimization with exact certificates
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

extra_css: [site.css]

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/hooks.py:WithoutInnerMembers]
            filters: ["!^_", "^__call__$"]
            heading_level: 3
            docstring_section_style: list
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - tutorial.md
  - gallery.md
  - Optimize: [solving.md, nonconvex.md, methods.md, files.md, command.md]
  - Model with cones: [nonnegativity.md, solutions.md, theorems.md, hierarchies.md, cones.md, tensors.md]
  - Prove: [inequalities.md, certificates.md]
  - Reference: [reference.md, performance.md, mathematics.md, format.md, architecture.md, CHANGELOG.md, CONTRIBUTING.md]
