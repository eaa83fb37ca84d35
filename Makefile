# bin/run sets up .venv on first use, and runs its command there.

.PHONY: test lint setup clean

test: lint
	bin/run pytest --numprocesses 2 --dist loadfile

lint:
	bin/run ruff check .
	bin/run ruff format --check .
	bin/run mypy
	bin/run lint-imports

setup:
	bin/run true

clean:
	rm -rf .venv build install log
