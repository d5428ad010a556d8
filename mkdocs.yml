site_name: xquake
site_dir: build/site
strict: true
theme: readthedocs
plugins: [search]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Tutorial:
      - tutorial/first-kernel.md
  - How-to guides:
      - how-to/running.md
      - how-to/drawing.md
      - how-to/platforms.md
      - how-to/checking-equivalence.md
      - how-to/checking-qir.md
      - how-to/reading-qir.md
      - how-to/many-files.md
      - how-to/linking.md
      - how-to/xquake-opt.md
      - how-to/from-cudaq-opt.md
      - how-to/writing-a-pass.md
      - how-to/embedding.md
  - Explanation:
      - explanation/architecture.md
      - explanation/value-semantics.md
      - explanation/functors.md
      - explanation/optimisation.md
      - explanation/performance.md
  - Reference:
      - reference/glossary.md
      - reference/semantics.md
      - reference/python-kernels.md
      - reference/openqasm.md
      - reference/openqasm-output.md
      - reference/qiskit.md
      - reference/qir.md
      - reference/profiles.md
      - reference/limits.md
      - reference/commands.md
      - reference/api.md
      - reference/passes.md
      - reference/cudaq-names.md
      - reference/ops.md
      - reference/gates.md
