"""What a bad disk does to files."""

from pathlib import Path

PARTS = {
    "ledger": "ledger.sqlite",
    "ledger log": "ledger.sqlite-wal",
    "journal": "journal.sqlite",
    "journal log": "journal.sqlite-wal",
    "archive": "archive/*/*.parquet",
    "spare": "spare/*.spare*",
}
_WEIGHTS = {"ledger": 5, "ledger log": 2, "journal": 2, "journal log": 2, "archive": 3, "spare": 1}


def files_of(store: Path, part):
    found = store.glob(PARTS[part])
    return sorted(path for path in found if path.stat().st_size and not path.name.endswith("-shm"))


def some_file(random, store, parts=tuple(PARTS)):
    present = [part for part in parts if files_of(store, part)]
    (part,) = random.choices(present, [_WEIGHTS[part] for part in present])
    return random.choice(files_of(store, part))


def flip_a_bit(random, path):
    """Mostly in a byte that is in use, since much of a database is empty."""
    content = bytearray(path.read_bytes())
    end = random.choice([len(content)] * 9 + [min(200, len(content))])
    place = random.randrange(end)
    for _ in range(random.choice([0, 50, 50, 50])):
        place = place if content[place] else random.randrange(end)
    content[place] ^= 1 << (bit := random.randrange(8))
    path.write_bytes(content)
    return f"bit {bit} of byte {place} of {path.name} flipped"


def cut(random, path):
    size = path.stat().st_size
    kept = random.choice([0, size // 2, size - 1, *(random.randrange(size) for _ in range(3))])
    kept -= random.choice([0, kept % 4096]) if kept > 4096 else 0
    path.write_bytes(path.read_bytes()[:kept])
    return f"{path.name} cut from {size} to {kept} bytes"


def wipe_a_sector(random, path):
    content = bytearray(path.read_bytes())
    start = random.randrange(0, len(content), 512)
    size = min(random.choice([512, 4096]), len(content) - start)
    content[start : start + size] = random.choice([bytes(size), random.randbytes(size)])
    path.write_bytes(content)
    return f"{size} bytes from {start} of {path.name} overwritten"


def delete(_, path):
    path.unlink()
    return f"{path.name} deleted"


def any_harm(random, path):
    return random.choice([flip_a_bit, flip_a_bit, cut, cut, wipe_a_sector, delete])(random, path)
