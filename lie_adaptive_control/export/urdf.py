"""A body as a URDF `<inertial>` block."""

from collections.abc import Iterable

from ..model.body import INERTIA, PARAMETER_NAMES, Body
from .text import SIGNATURE, number, numbers, xml_comments


def urdf_inertial(body: Body, notes: Iterable[str]) -> str:
    """The block to paste into the `<link>` whose frame is the body frame."""
    moments = zip(PARAMETER_NAMES[INERTIA], body.inertia)
    attributes = " ".join(f'{name}="{number(value)}"' for name, value in moments)
    lines = [
        f"<!-- {SIGNATURE} -->",
        "<inertial>",
        *(f"  {comment}" for comment in xml_comments(notes)),
        f'  <origin xyz="{numbers(body.center_of_mass)}" rpy="0 0 0"/>',
        f'  <mass value="{number(body.mass)}"/>',
        f"  <inertia {attributes}/>",
        "</inertial>",
    ]
    return "\n".join(lines) + "\n"
