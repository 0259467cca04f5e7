"""Refusing a level that would not fit in memory, before it is built."""

import math
import os
from pathlib import Path

from gddsos.errors import TooLargeError
from hierarchies.levels.builder import LevelBuilder, Plan
from hierarchies.levels.groups import Size


def check_memory(builder: LevelBuilder, plan: Plan) -> None:
    """Refuse a level that would not fit, with a TooLargeError."""
    size, limit = builder.size(plan), _machine_bytes() // 2
    if size.bytes > limit:
        raise TooLargeError(_refusal(size, limit, plan, builder.least_degree))


def _refusal(size: Size, limit: int, plan: Plan, least_degree: int) -> str:
    options = {
        "a lower degree": plan.degree > least_degree,
        "the Putinar family": plan.family != "putinar",
        "sparse=True": not plan.sparsity.cliques,
        "sparse='cliques+terms'": plan.sparsity.cliques and not plan.sparsity.terms,
        "a smaller cone": True,
    }
    advice = ", ".join(option for option, may_help in options.items() if may_help)
    return (
        f"the level of degree {plan.degree} is too large: {_count(size.products)} products, "
        f"{_count(size.monomials)} monomials and {_count(size.variables)} variables need about "
        f"{_count(size.bytes // 10**9)} GB, and half the memory is {limit / 1e9:.1f} GB. "
        f"Try {advice}, or solve, which subdivides instead"
    )


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"10^{math.floor(math.log10(number))}"


def _machine_bytes() -> int:
    """The memory that this process can have, as far as the system tells."""
    try:
        import resource

        limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    except (ImportError, ValueError, OSError):
        return 16 * 10**9
    container = Path("/sys/fs/cgroup/memory.max")
    if os.access(container, os.R_OK) and (text := container.read_text().strip()).isdigit():
        limits.append(int(text))
    return min(limit for limit in limits if limit > 0)
