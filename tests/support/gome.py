"""One of the own tests of GOME or GOME-2, on a product with a deliberate fault."""

from dataclasses import replace

import numpy as np

from atmo2cf.mappings.lazy import read_all
from atmo2cf.mappings.physics.hook import checks_for
from atmo2cf.mappings.physics.reading import View
from atmo2cf.mappings.physics.running import GENERAL
from atmo2cf.mappings.registry import read_product
from atmo2cf.outputs.global_attributes import global_attributes
from atmo2cf.schemas.source import Source


def faulty(source, test, names, fault, group=None):
    """The result of `test` once `fault` has changed the stored values of these variables, in their group unless another is named."""
    product = read_product(Source(source), raw=False)
    root = replace(product.root, attrs=global_attributes(product))
    variables, own = root.all_variables(), checks_for(root)
    for name in names.split():
        variables[name].data = fault(read_all(variables[name].data))
    path = group or name.rpartition("/")[0]
    (check,) = (check for check in (*GENERAL, *own.tests, *own.readings) if check.name == test)
    with np.errstate(all="ignore"):
        return next(iter(check.run(View(root, path, own.facts_of(path)))))
