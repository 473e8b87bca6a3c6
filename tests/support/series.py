"""Samples that follow each other."""

from atmo2cf.samples.catalogue import content


def series(folder, product, version, count, first=0):
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{product}_{number:03}" for number in range(first, first + count)]
    for number, path in enumerate(paths, first):
        path.write_bytes(b"".join(content(product, version, 0, number)))
    return paths
