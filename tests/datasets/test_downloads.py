"""Every download here is from a server that the test starts on the loopback interface."""

import http.server
import socket
import threading

import pandas as pd
import pytest

from sklearn_mvmr import datasets, io
from sklearn_mvmr.datasets import _download

FOLDERS = {
    "/yinxiangwu/MVMR.PACS/ac127590bb786f417aed0b0b68d4cccb923da3d4/data.example": "upstream",
    "/harryyiheyang/EGG.CODE/80b8fb5016bf5c26f6136d869170f4244e22d2ad": "controls/upstream",
}


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    """The address becomes a port that is ours and does not listen."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(_download, "_ADDRESS", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "*")
        yield


@pytest.fixture
def server(shared, monkeypatch, no_network):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests += 1
            folder, _, name = self.path.rpartition("/")
            if server.fault == "missing" or folder not in FOLDERS:
                return self.send_error(404)
            content = (shared / FOLDERS[folder] / name).read_bytes()
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            changed = {"cut": content[:1000], "changed": content.replace(b"1", b"2")}
            self.wfile.write(changed.get(server.fault, content))

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.fault = 0, None
        monkeypatch.setattr(_download, "_ADDRESS", f"http://127.0.0.1:{server.server_port}")
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def test_the_data_equal_the_renamed_table(server, shared, tmp_path):
    data = datasets.fetch_lipoproteins(tmp_path / "new")
    table = io.read_table(shared / "data/lipoproteins_cad.csv", exposure="HDL_C", outcome="CAD")
    pd.testing.assert_frame_equal(data.to_frame(), table.to_frame(), check_exact=True)
    matrix = pd.read_csv(shared / "data/lipoproteins_cad_trait_correlation.csv", index_col=0)
    names = [*data.X, "CAD"]
    pd.testing.assert_frame_equal(
        data.trait_correlation, matrix.loc[names, names], check_names=False
    )


@pytest.mark.parametrize("exposure", ["UA", ["TG", "LDL"]])
def test_the_cardiometabolic_data_equal_the_table(server, shared, tmp_path, exposure):
    pytest.importorskip("rdata")
    data = datasets.fetch_cardiometabolic(exposure, "CAD", data_home=tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"EURZZ.rds", "EURZR.rds"}
    controls = shared / "controls"
    table = io.read_table(controls / "cardiometabolic.csv.gz", exposure=exposure, outcome="CAD")
    assert data.exposure == table.exposure and data.X.shape == (5458, 19)
    pd.testing.assert_index_equal(data.X.index, table.X.index)
    pd.testing.assert_frame_equal(data.to_frame(), table.to_frame(), rtol=1e-6, atol=0)
    matrix = pd.read_csv(controls / "cardiometabolic_trait_correlation.csv", index_col=0)
    names = [*data.X, "CAD"]
    pd.testing.assert_frame_equal(
        data.trait_correlation, matrix.loc[names, names], check_names=False, rtol=1e-6, atol=0
    )


@pytest.mark.parametrize(
    "exposure, message", [("LDLC", "Did you mean 'LDL'"), ("cad", "each trait once"), ([], "Name")]
)
def test_a_mistaken_trait_is_refused(server, tmp_path, exposure, message):
    pytest.importorskip("rdata")
    with pytest.raises(ValueError, match=message):
        datasets.fetch_cardiometabolic(exposure, "CAD", data_home=tmp_path)


def test_files_are_cached_and_a_damaged_one_is_fetched_again(server, tmp_path, monkeypatch):
    monkeypatch.setenv("SKLEARN_MVMR_DATA", str(tmp_path))
    first = datasets.fetch_lipoproteins()
    datasets.fetch_lipoproteins()
    assert server.requests == 2
    (tmp_path / "lipids_total32_5e-08.csv").write_text("SNP\n")
    assert datasets.fetch_lipoproteins().X.equals(first.X)
    assert server.requests == 3


@pytest.mark.parametrize(
    "fault, message",
    [("cut", "cut off after 1,000 bytes"), ("changed", "wrong SHA-256"), ("missing", "404")],
)
def test_a_bad_download_leaves_nothing(server, tmp_path, fault, message):
    server.fault = fault
    with pytest.raises(OSError, match=message):
        datasets.fetch_lipoproteins(tmp_path)
    assert not list(tmp_path.iterdir())


def test_no_network(tmp_path):
    with pytest.raises(OSError, match=r"Could not download .* save it as .*5e-08\.csv"):
        datasets.fetch_lipoproteins(tmp_path)
    assert not list(tmp_path.iterdir())
