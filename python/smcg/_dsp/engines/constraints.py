"""Linear constraints, as the subspace of weights that meet them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._support import checks
from ..._support.types import Array
from ..._support.vectors import vdot

Constraint = tuple[ArrayLike, complex]

_DEPENDENT = 1e-4  # smallest singular value of the unit-length vectors; below it single precision cannot hold them


class Aim(NamedTuple):
    channels: Array  # orthonormal basis of the live channels
    basis: Array  # the same for the weights that, scaled to meet the first constraint, meet them all
    passed: list[tuple[Array, complex]]  # the constraints whose gain is not zero


@dataclass(frozen=True)
class Look:
    """w^H steering = gamma, and w^H vector = gain for each further constraint."""

    steering: Array
    gamma: complex
    constraints: tuple[tuple[Array, complex], ...]

    @classmethod
    def checked(cls, steering: ArrayLike, gamma: complex, constraints: Iterable[Constraint], m: int | None) -> Look:
        a = checks.steering_vector("steering", steering, m)
        if not 1e-6 <= abs(gamma := checks.complex_number("gamma", gamma)) <= 1e6:
            raise ValueError(f"gamma must have a magnitude from 1e-06 to 1e+06, not {gamma}")
        pairs = checks.constraint_pairs(constraints)
        if len(pairs) >= len(a):
            raise ValueError(
                f"constraints: {len(a)} elements can hold at most {len(a) - 1} besides the look direction, "
                f"not {len(pairs)}; remove some"
            )
        further = tuple(
            (
                checks.steering_vector(f"the vector of constraints[{k}]", vector, len(a)),
                checks.complex_number(f"the gain of constraints[{k}]", gain),
            )
            for k, (vector, gain) in enumerate(pairs)
        )
        if (k := first_dependent(a, [vector for vector, _ in further])) is not None:
            raise ValueError(
                f"constraints[{k}] is linearly dependent on the look direction and the constraints before it "
                "(the same direction twice, or one the array cannot tell from another); remove or move it"
            )
        return cls(a, gamma, further)

    def on(self, live: Array) -> Aim:
        """The constraints on the live channels alone. Any that so few cannot hold is left out, the later first."""
        channels = np.eye(len(live))[:, live]
        a = self.steering[live]
        held, forbidden, passed = [a], [], [(self.steering, self.gamma)]
        for vector, gain in self.constraints:
            if _independent([*held, vector[live]]):
                held.append(vector[live])
                forbidden.append(vector[live] - gain / self.gamma * a)
                passed += [(vector, gain)] if gain else []
        if not forbidden:
            return Aim(channels, channels, passed)
        return Aim(channels, channels @ np.linalg.svd(np.transpose(forbidden))[0][:, len(forbidden) :], passed)

    def scaled(self, v: Array) -> Array:
        """The multiple of v that has w^H steering = gamma."""
        return np.conj(self.gamma) * v / vdot(self.steering, v)


def first_dependent(steering: Array, further: list[Array]) -> int | None:
    """The index of the first further vector that depends on the steering vector and those before it."""
    return next((k for k in range(len(further)) if not _independent([steering, *further[: k + 1]])), None)


def _independent(vectors: list[Array]) -> bool:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    if len(vectors) > len(vectors[0]) or not lengths.all():
        return False
    return bool(np.linalg.svd(np.array(vectors) / lengths, compute_uv=False)[-1] > _DEPENDENT)
