"""Compressed files, archives and folders."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from rdfctx import InputError, KnowledgeBase, LimitError, RdfctxWarning, chase_documents
from rdfctx.formats import compression

from ..programs import EX

pytestmark = pytest.mark.filterwarnings("error::rdfctx.RdfctxWarning")
A, B = (f"<{EX}{name}> <{EX}p> <{EX}o> .\n".encode() for name in "ab")
FILES = {"data/a.nt": A, "data/deeper/b.nt.gz": gzip.compress(B), "data/.hidden.nt": b"broken"}


def zstd(data):
    return b"".join(compression.compressed_as_named("a.zst", [data]))


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:xz") as archive:
        for name, data in files.items():
            (entry := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstd]


def subjects(folder, name, data=None, **options):
    if data is not None:
        (folder / name).write_bytes(data)
    return {subject for subject, _, _ in KnowledgeBase(folder / name, **options).project()}


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_known_by_content_and_has_several_members(tmp_path, pack):
    assert subjects(tmp_path, "dump.nt", pack(A) + pack(B)) == {EX.a, EX.b}
    with pytest.raises(InputError, match=r"dump\.nt: the \w+ data is damaged"):
        subjects(tmp_path, "dump.nt", pack(A) + pack(B)[:-9])


@pytest.mark.parametrize(
    "pack", [*PACKERS, lambda data: zipped({"a.nt": data}), lambda data: zipped({"a.zip": zipped({"a.nt": data})})]
)
def test_inflation_is_limited(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(compression, "_FREE_INFLATION", 1000)
    with pytest.raises(LimitError, match="--limit inflation"):
        subjects(tmp_path, "dump", pack(A + b" " * 200_000), limits={"inflation": 20})


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zst"])
def test_output_is_compressed_as_it_is_named(tmp_path, suffix):
    KnowledgeBase().parse(A.decode(), "nt").save(path := tmp_path / f"out.nq.{suffix}")
    assert compression.codec_of(path.read_bytes()).suffix == f".{suffix}"
    assert subjects(tmp_path, path.name) == {EX.a}
    with pytest.warns(RdfctxWarning, match="missing import"):
        assert chase_documents(path, tmp_path / "closure.nq").asserted == 1


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_archives(tmp_path, pack):
    assert subjects(tmp_path, "download", pack(FILES)) == {EX.a, EX.b}
    with pytest.raises(InputError, match=r"download/data/c\.ttl:1:"):
        subjects(tmp_path, "download", pack(FILES | {"data/c.ttl": b"broken"}))
    with pytest.raises(InputError, match="is damaged"):
        subjects(tmp_path, "download", pack(FILES)[:-30])


def test_a_folder_says_what_it_passes_over(tmp_path):
    with pytest.raises(InputError, match="it holds no file"):
        subjects(tmp_path, ".")
    zipfile.ZipFile(io.BytesIO(zipped(FILES | {"data/README": b"text"}))).extractall(tmp_path)
    with pytest.warns(RdfctxWarning, match=r"passed over 1 file.*\n  README"):
        assert subjects(tmp_path, "data") == {EX.a, EX.b}


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd])
def test_no_member_is_lost_in_silence(tmp_path, pack):
    (path := tmp_path / "a.nt").write_bytes(pack(A) + bytes(8) + pack(B) + bytes(4))
    assert len(KnowledgeBase(path).query(f"SELECT * {{ ?s <{EX}p> ?o }}")) == 2
    path.write_bytes(pack(A) + b"x" + pack(B)[1:])
    with pytest.raises(InputError, match="data is damaged"):
        KnowledgeBase(path)


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, zstd])
def test_unpacked_data_can_be_read_again(pack):
    packed = pack(A * 20_000) + pack(B)
    with compression.codec_of(packed).opened(io.BytesIO(packed), "a") as file:
        assert [file.read(), file.seek(0), file.read()] == [A * 20_000 + B, 0, A * 20_000 + B]
