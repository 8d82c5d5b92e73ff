"""Every download here is from a server that the test starts on the loopback interface."""

import http.server
import socket
import threading

import pandas as pd
import pytest

from sklearn_mvmr import datasets, io
from sklearn_mvmr.datasets import _lipoproteins


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    """The address becomes a port that is ours and does not listen."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(
            _lipoproteins, "_ADDRESS", f"http://127.0.0.1:{closed.getsockname()[1]}"
        )
        monkeypatch.setenv("no_proxy", "*")
        yield


@pytest.fixture
def server(shared, monkeypatch, no_network):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests += 1
            if server.fault == "missing":
                return self.send_error(404)
            content = (shared / "upstream" / self.path[1:]).read_bytes()
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            changed = {"cut": content[:1000], "changed": content.replace(b"1", b"2")}
            self.wfile.write(changed.get(server.fault, content))

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.fault = 0, None
        monkeypatch.setattr(_lipoproteins, "_ADDRESS", f"http://127.0.0.1:{server.server_port}")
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
