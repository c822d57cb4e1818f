"""python -m benchmarks.publish, from the root of the checkout."""

from benchmarks.publish.document import generated
from benchmarks.publish.results import ROOT
from cegis.files import write_atomically

for path, content in generated(ROOT).items():
    write_atomically(path, content)
    print(path.relative_to(ROOT))
