"""The readers that the plugin offers, and how each knows its files."""

import re
from pathlib import Path

import ckmrkit as ck

_OWN_LINE = re.compile(
    rb"(?:\A|[\r\n])\W{0,3}(INSERTING_COMMANDS_FROM_FILE|DONE_COLLECTING_INFORMATION_FOR_POPULATION"
    rb"|SETUP : MaxAge|PEDIGREE : \d+) +: "
)


def _read_raw(path: Path, *, max_bytes: int) -> "ck.Population":
    from ckmrkit_spip import reading

    return reading.from_raw(path, max_bytes)


def _read_folder(path: Path, *, max_bytes: int) -> "ck.Population":
    from ckmrkit_spip import reading

    return reading.from_folder(path, max_bytes)


READERS = {
    "spip": ck.io.Reader(
        description="The raw output of spip",
        recognises=lambda path, head: bool(_OWN_LINE.search(head.replace(b"\0", b""))),
        read=_read_raw,
        samples_everyone=False,
    ),
    "ckmrpop": ck.io.Reader(
        description="The folder of spip_*.tsv files from CKMRpop's run_spip()",
        recognises=lambda path, head: path.is_dir() and any(path.glob("spip_pedigree.tsv*")),
        read=_read_folder,
        samples_everyone=False,
    ),
}
