"""The keys that say what to work out, and how hard."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mcpt import limits
from mcpt.config.schema.fields import Keys, Number, Range, Whole, Word, key
from mcpt.model.points import DEFAULT_MAX_ORDER

Models = Annotated[
    list[Annotated[Literal["mcpt", "analytic", "analytic_exact"], Word]],
    Field(min_length=1),
    BeforeValidator(lambda entry: [entry] if isinstance(entry, str) else entry),
]


class TracerKeys(Keys):
    photons: Annotated[Whole, Field(ge=1, le=limits.PHOTONS)] = key(
        "Per point; with a target, the most to spend", 10_000_000
    )
    target_relative_error: Annotated[Number, Field(gt=0, lt=1)] | None = key(
        "One standard error over `gain`, at which a point stops", None
    )
    estimator: Annotated[Literal["bidirectional", "classic"], Word] = key(
        "`classic` is the paper's", "bidirectional"
    )
    survival_threshold: Annotated[Number, Field(ge=0, lt=1)] = key(
        "The weight below which `classic` ends a photon", 1e-10
    )
    max_order: Annotated[Whole, Field(ge=0, le=limits.ORDER)] | None = key(
        "The most scatterings and reflections. Under 100, it chooses the orders, and energy that is cut off "
        "there is reported without a warning.",
        usual=DEFAULT_MAX_ORDER,
    )
    seed: Annotated[Whole, Field(ge=0, lt=2**64)] = key("Of the random numbers", 1)
    polarised: bool | None = key(
        "Whether to follow [polarisation](polarisation.md)",
        otherwise="true with `polarisation_deg` or `analyser_deg`",
    )
    map: bool | None = key(
        "Whether the sweep is a map, whose cells learn together and have random numbers of their own",
        otherwise="true if two axes of 8 or more steps move a terminal, and change no other section",
    )


class QuadratureKeys(Keys):
    tolerance_db: Annotated[Number, Field(ge=1e-6, le=1)] = key("The error to integrate to", 0.002)


class LinkKeys(Keys):
    power_w: Annotated[Number, Field(gt=0, le=1e9)] = key("Mean optical power")
    wavelength_nm: Annotated[Number, Field(ge=100, le=20_000)] | None = key(
        "Sets the photon energy, and has to agree with the atmosphere's", otherwise="the atmosphere's"
    )
    filter_transmission: Annotated[Number, Field(gt=0, le=1)] | None = key(
        "A fraction", otherwise="required without `receiver.filter`"
    )
    quantum_efficiency: Annotated[Number, Field(gt=0, le=1)] | None = key(
        "A fraction", otherwise="required without that of `receiver.detector`"
    )
    background_per_s: Annotated[Number, Field(ge=0, le=1e15)] = key(
        "Detected counts, beside those of `sun` and of the detector's `dark_per_s`", 0.0
    )
    bit_rate_bps: Annotated[Number, Field(ge=1e-3, le=1e13)] = key("At which the error rates are given")
    ppm_order: Annotated[Whole, Field(ge=2, le=2**16)] = key("Slots per symbol, a power of two", 4)
    target_ber: Annotated[Number, Field(ge=1e-30, le=0.4)] = key(
        "The error rate of the highest bit rates", 1e-3
    )
    scintillation_index: Annotated[Number, Field(ge=0, le=10)] = key(
        "The relative variance of log-normal fading", 0.0
    )
    concurrent: str | None = key("An axis of the sweep whose entries all send at once, and interfere", None)
    same_data: str | None = key("An axis whose entries send the same data, each with `power_w`", None)
    combine: str | None = key("An axis whose entries' counts are added, each with its own background", None)

    @model_validator(mode="after")
    def _has_whole_bits(self) -> Self:
        if len(
            set(named := [own.lower() for own in (self.concurrent, self.same_data, self.combine) if own])
        ) < len(named):
            raise ValueError("concurrent, same_data and combine each need an axis of their own")
        if self.ppm_order.bit_count() != 1:
            raise ValueError("ppm_order must be a power of two")
        return self


Goal = Literal[
    "path_loss_db", "max_rate_ook_bps", "max_rate_ppm_bps", "max_rate_ook_isi_bps", "max_rate_ppm_isi_bps"
]


class OptimizeKeys(Keys):
    """In a config, the bounds stand beside the goal."""

    goal: Annotated[Goal, Word] = key("The quantity to make best", "path_loss_db")
    bounds: dict[str, Range]

    @model_validator(mode="before")
    @classmethod
    def _gathered(cls, entry: Any) -> Any:
        if not isinstance(entry, dict):
            return entry
        given = {name: value for name, value in entry.items() if value is not None}
        goal = {"goal": given.pop("goal")} if isinstance(given.get("goal"), str) else {}
        return goal | {"bounds": given}

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if not 1 <= len(self.bounds) <= limits.OPTIMIZED_KEYS:
            raise ValueError(f"takes from 1 to {limits.OPTIMIZED_KEYS} keys, each with [lowest, highest]")
        if empty := [name for name, (low, high) in self.bounds.items() if low >= high]:
            raise ValueError(f"the bounds of {empty[0]} must be [lowest, highest], and differ")
        return self
