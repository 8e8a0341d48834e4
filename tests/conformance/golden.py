"""The scripts that every example must compile to. `make golden` rewrites them.

Those that people read are kept whole beside their spec, and all are kept as a hash.
"""

import hashlib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import sqlgen
from tests.support.specs import DIALECTS, EXAMPLES, ONE_OF_EACH_MODEL, ROOT, WAREHOUSES

ALL_DIALECTS = (*DIALECTS, *WAREHOUSES)
HASHES = Path(__file__).with_name("scripts.sha256")
# Not committed. It is there to be compared with the same folder of another commit.
EVERY_SCRIPT = ROOT / "build" / "golden"


def place(spec, dialect):
    return Path(spec.origin.file.parent.name, f"{spec.name}.{dialect}.sql").as_posix()


def is_kept_whole(spec, dialect):
    example = spec.origin.file.parent.name
    is_common = dialect in ("tsql", "postgres", "duckdb")
    return example == "house_price" or (is_common and example in ONE_OF_EACH_MODEL)


def digest(script):
    return hashlib.sha256(script.encode()).hexdigest()


def stored_hashes():
    lines = HASHES.read_text(encoding="utf-8").splitlines()
    return {name: value for value, name in map(str.split, lines)}


def whole_scripts():
    return sorted((ROOT / "examples").glob("*/*.sql"))


def _write(path):
    spec, lines = sqlgen.load(path), []
    for dialect in ALL_DIALECTS:
        script, name = sqlgen.compile(spec, dialect), place(spec, dialect)
        for folder in [EVERY_SCRIPT, *[ROOT / "examples"] * is_kept_whole(spec, dialect)]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(script.encode())
        lines.append(f"{digest(script)}  {name}\n")
    return "".join(lines)


if __name__ == "__main__":
    before = whole_scripts()
    with ProcessPoolExecutor() as pool:
        HASHES.write_bytes("".join(pool.map(_write, EXAMPLES)).encode())
    specs = map(sqlgen.load, EXAMPLES)
    kept = {place(s, d) for s in specs for d in ALL_DIALECTS if is_kept_whole(s, d)}
    for script in before:
        if script.relative_to(ROOT / "examples").as_posix() not in kept:
            script.unlink()
