"""`python -m cegis`"""

from cegis.cli import main

main()
