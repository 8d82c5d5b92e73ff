import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from sklearn_mvmr import datasets, io


@pytest.fixture(autouse=True, scope="session")
def bed_reader():
    pytest.importorskip("pyarrow")
    return pytest.importorskip("bed_reader")


@pytest.fixture(scope="session")
def study(tmp_path_factory, bed_reader):
    return datasets.write_gwas_example(tmp_path_factory.mktemp("study"), n_covariates=2)


@pytest.fixture(scope="session")
def hits(study):
    return io.read_gwas(study.files["exposure"], p_threshold=5e-8)


@pytest.fixture(scope="session")
def real_panel(shared):
    return shared / "panel" / "1000G_eur_chr22"


@pytest.fixture(scope="session")
def height(shared):
    names = {"A1": "effect_allele", "A2": "other_allele", "AF1": "eaf"}
    return pd.read_csv(shared / "panel" / "ukb_height_chr22.fastGWA.gz", sep="\t").rename(
        columns=names
    )


@pytest.fixture
def plink(tmp_path):
    """``plink(prefix, arguments)`` runs PLINK 1.9 in the test's folder, with the output ``out``."""
    if not shutil.which("plink1.9"):
        pytest.skip("plink1.9 is not installed")

    def run(prefix, arguments):
        command = ["plink1.9", "--bfile", str(prefix), "--memory", "300", "--threads", "1"]
        command += ["--allow-no-sex", "--keep-allele-order", "--out", "out", *arguments.split()]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    return run


@pytest.fixture
def write_panel(tmp_path, bed_reader):
    """Write genotypes (variants by people) with bed-reader; the variants are rs0, rs1, ..., A/G."""

    def write(genotypes, name="panel", **properties):
        n_variants, n_people = genotypes.shape
        defaults = {
            "sid": [f"rs{i}" for i in range(n_variants)],
            "chromosome": ["1"] * n_variants,
            "bp_position": 1000 * np.arange(1, n_variants + 1),
            "allele_1": ["A"] * n_variants,
            "allele_2": ["G"] * n_variants,
            "iid": [f"p{i}" for i in range(n_people)],
        }
        path = tmp_path / f"{name}.bed"
        bed_reader.to_bed(path, genotypes.T.astype(np.int8), defaults | properties, num_threads=1)
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def linked():
    """``linked(seed, n_variants, n_people)`` simulates genotypes in LD; -127 is missing."""

    def simulate(seed, n_variants, n_people, missing=0.0):
        rng = np.random.default_rng(seed)
        latent = rng.normal(size=(n_variants, 2, n_people))
        for i in range(1, n_variants):
            latent[i] = 0.95 * latent[i - 1] + np.sqrt(1 - 0.95**2) * latent[i]
        genotypes = (latent > rng.uniform(-1, 1, (n_variants, 1, 1))).sum(axis=1)
        return np.where(rng.random(genotypes.shape) < missing, -127, genotypes).astype(np.int8)

    return simulate


class Loci:
    """Twelve simulated loci, 15 Mb apart, of five variants in LD. The first of each is causal.

    The last has an r squared of about 0.5 with it, and the others of over 0.9.
    """

    leads = tuple(f"rs{i}" for i in range(0, 60, 5))

    def __init__(self, write_panel):
        rng = np.random.default_rng(0)
        causal = rng.random((12, 1, 2, 400)) < rng.uniform(0.2, 0.3, (12, 1, 1, 1))
        changes = np.array([0, 0.005, 0.01, 0.01, 0.12])[:, None, None]
        haplotypes = causal ^ (rng.random((12, 5, 2, 400)) < changes)
        self.genotypes = haplotypes.sum(axis=2).reshape(60, -1)
        locus, step = np.divmod(np.arange(60), 5)
        self.positions = 15_000_000 * (locus + 1) + 1000 * step
        self.ids = [f"rs{i}" for i in range(60)]
        self._write = write_panel
        self.panel = self.write("panel")

    def write(self, name, **properties):
        return self._write(self.genotypes, name, **{"bp_position": self.positions} | properties)

    def gwas(self, effect, causal=range(0, 60, 5)):
        """Exact results, for a trait that each ``causal`` variant raises by 0.15 ``effect``."""
        covariance, beta = np.cov(self.genotypes), np.zeros(60)
        for i in causal:
            near = slice(i - i % 5, i - i % 5 + 5)
            beta[near] = 0.15 * effect * (covariance[i] / covariance.diagonal())[near]
        beta *= np.where(np.isin(np.arange(60), causal), 1, 1 - 1e-6)
        frame = pd.DataFrame({"rsid": self.ids, "chr": 1, "pos": self.positions})
        frame = frame.assign(effect_allele="A", other_allele="G", beta=beta)
        frequency = self.genotypes.mean(axis=1) / 2
        return frame.assign(eaf=frequency, se=0.002 / self.genotypes.std(axis=1))

    def harmonize(self, files, **options):
        """The exposure is X, and the outcomes are those whose names start with Y."""
        usual = {"exposure": "X", "outcome": [name for name in files if name.startswith("Y")]}
        usual |= {"reference": self.panel}
        if "instruments" not in options:
            usual["p_threshold"] = 5e-8
        return io.harmonize(files, **usual | options)


@pytest.fixture
def loci(write_panel):
    return Loci(write_panel)
