"""`cegis problems`"""

from __future__ import annotations

import click


@click.command("problems")
def command() -> None:
    """List the shipped problems, with what each is expected to do.

    Every command takes these names in place of a file. To copy one: cegis init --from NAME
    """
    import re
    import tomllib

    from cegis.formats.reading import shipped

    rows = [("name", "group", "states", "expected")]
    for name, path in shipped().items():
        text = path.read_text(encoding="utf-8")
        expected = re.search(r"(?m)^# expect: (\w+)", text)
        states = len(tomllib.loads(text)["dynamics"])
        rows.append((name, path.parent.name, str(states), expected[1] if expected else ""))
    wide, group = (max(len(row[i]) for row in rows) for i in (0, 1))
    click.echo("\n".join(f"{a:{wide}}  {b:{group}}  {c:>6}  {d}" for a, b, c, d in rows))
