"""The names of chromosomes."""


def chromosome(text: str) -> str:
    """One spelling per chromosome: no "chr", and X, Y and MT for 23, 24 and M or 26."""
    name = text.strip().upper().removeprefix("CHR").removesuffix(".0")
    name = str(int(name)) if name.isdecimal() else name
    # 25 is left alone: it is MT in GWAS-SSF and the pseudo-autosomal region in PLINK.
    return {"23": "X", "24": "Y", "26": "MT", "M": "MT"}.get(name, name)
