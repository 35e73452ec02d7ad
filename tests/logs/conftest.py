import pytest


@pytest.fixture
def log(tmp_path):
    def write(header, rows, name="log.csv"):
        (tmp_path / name).write_text("".join(f"{line}\n" for line in (header, *rows)))
        return tmp_path / name

    return write
