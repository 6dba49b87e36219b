PYTHON ?= $(shell command -v python3.11 || command -v python3)
READY := .venv/.ready
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: book test lint reproduce benchmark pins

book: $(READY)
	rm -rf _build
	TQDM_DISABLE=1 .venv/bin/jupyter-book build . --warningiserror --nitpick --keep-going

# nbval executes the built notebooks a second time, and every output must be the same.
test: book
	.venv/bin/pytest
	TQDM_DISABLE=1 .venv/bin/pytest --nbval --nbval-current-env _build/jupyter_execute

lint: $(READY)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy --strict hdboot

# Every simulation afresh, resumably; the book is then built from the new results.
reproduce: $(READY)
	.venv/bin/hdboot simulate --experiment all --out reproduced
	.venv/bin/python benchmarks/run.py reproduced/speed.csv
	.venv/bin/hdboot compare reproduced
	rm -rf book/results
	mv reproduced book/results
	$(MAKE) book

benchmark: $(READY)
	.venv/bin/python benchmarks/run.py book/results/speed.csv

# Record the versions that the environment holds.
pins:
	.venv/bin/pip freeze --exclude-editable > constraints.txt

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
