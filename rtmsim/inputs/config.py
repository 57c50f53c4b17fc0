"""The schema of a config: one study."""

from datetime import date, datetime, time
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, field_validator, model_validator

from rtmsim.inputs.fields import Fraction, Model, Name, NonNegative, Positive, SeriesRef, Varying
from rtmsim.inputs.schema import FORMAT_VERSION, MINUTES, MOST_INTERVALS, FormatVersion, Method, NetworkSettings, Split
from rtmsim.inputs.settlement_settings import SettlementSettings

MOST_DAYS = 3660
MOST_SAMPLES = 100_000


def _moment(value: Any) -> datetime:
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"expected a date or time such as 2020-02-24 or 2020-02-24 06:00, got {value!r:.60}") from None
    if (
        moment.minute % 5
        or moment.second
        or moment.microsecond
        or not date(1971, 1, 1) <= moment.date() < date(2200, 1, 1)
    ):
        raise ValueError("must be on a 5-minute boundary, between 1971 and 2199")
    return moment


def _as_text(value: Any) -> Any:
    return f"{value.scale} * {value.name}" if isinstance(value, SeriesRef) else value


Moment = Annotated[datetime, PlainValidator(_moment, json_schema_input_type=str), PlainSerializer(datetime.isoformat)]
Megawatts = Annotated[Varying, PlainSerializer(_as_text)]
Gap = Annotated[float, Field(ge=0, le=0.5)]
Nodes = Annotated[int, Field(ge=0, le=2**31 - 1)]


class FrpSettings(Model):
    method: Method | None = None
    split: Split | None = None


class FadeMinutes(Model):
    load: Positive = 360.0
    wind: Positive = 360.0
    solar: Positive = 120.0


# [lead in minutes, standard deviation] points.
SpreadCurve = Annotated[tuple[tuple[Positive, NonNegative], ...], Field(min_length=1)]


class Spread(Model):
    load: SpreadCurve = ((15, 0.004), (60, 0.008), (1440, 0.02))
    wind: SpreadCurve = ((15, 0.025), (60, 0.06), (1440, 0.15))
    solar: SpreadCurve = ((15, 0.04), (60, 0.08), (1440, 0.15))

    @field_validator("*")
    @classmethod
    def _rises(cls, points: Any) -> Any:
        leads, spreads = (list(part) for part in zip(*points, strict=True))
        if leads != sorted(set(leads)) or spreads != sorted(spreads):
            raise ValueError("the leads must rise, and the spread cannot fall as they do")
        return points


class Correlation(Model):
    load: Fraction = 0.3
    wind: Fraction = 0.3
    solar: Fraction = 0.3


class ForecastSettings(Model):
    model: Literal["persistence", "perfect", "sampled", "table"] = "persistence"
    bias_days: Annotated[int, Field(ge=0, le=90)] = 14
    fade_minutes: FadeMinutes = Field(default_factory=FadeMinutes)
    spread: Spread = Field(default_factory=Spread)
    correlation: Correlation = Field(default_factory=Correlation)
    table: Name | None = None

    @model_validator(mode="after")
    def _table_is_named(self) -> Self:
        if self.model == "table" and self.table is None:
            raise ValueError("the model 'table' needs a file, named by the key table")
        return self


class UpAndDown(Model):
    up: Megawatts | None = None
    down: Megawatts | None = None


class FixedRequirement(UpAndDown):
    baas: dict[Name, UpAndDown] = {}


class FixedRequirements(Model):
    fmm: FixedRequirement = Field(default_factory=FixedRequirement)
    rtd: FixedRequirement = Field(default_factory=FixedRequirement)


class RequirementSettings(Model):
    method: Literal["histogram", "quantile", "fixed"] = "histogram"
    percentile: Annotated[float, Field(gt=50, lt=100)] = 97.5
    history_days: Annotated[int, Field(ge=2, le=730)] = 40
    curve_steps: Annotated[int, Field(ge=1, le=10)] = 4
    up_price_cap: Positive = 247.0
    down_price_cap: Positive = 152.0
    fixed: FixedRequirements = Field(default_factory=FixedRequirements)


class Period(Model):
    start: Moment
    hours: Annotated[float, Field(ge=1 / 12 - 1e-3, le=24 * MOST_DAYS)]


class Failure(Period):
    baa: Name
    direction: Literal["up", "down", "both"] = "both"


class SufficiencySettings(Model):
    test: bool = True
    failures: tuple[Failure, ...] = ()


class OutageEvent(Period):
    resource: Name | None = None
    branch: Name | None = None
    derate_to: Positive | None = None

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if (self.resource is None) == (self.branch is None):
            raise ValueError("needs a resource or a branch")
        return self


class OutageSettings(Model):
    draw: bool = False
    events: tuple[OutageEvent, ...] = ()


class DeploymentSettings(Model):
    samples: Annotated[int, Field(ge=0, le=MOST_SAMPLES)] = 100
    errors: Literal["resampled", "parametric"] = "resampled"
    pool_days: Annotated[int, Field(ge=1, le=366)] = 30


class DayAheadSettings(Model):
    transfers: Literal["fixed", "optimized"] = "fixed"
    schedules: Name | None = None
    starts_at: time = time(10)
    publishes_at: time = time(13)
    lookahead_hours: Annotated[int, Field(ge=0, le=48)] = 12
    longest_notice_hours: NonNegative = 24.0
    gap: Gap = 0.001
    nodes: Nodes = 0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.starts_at <= self.publishes_at <= time(21):
            raise ValueError("publishes_at must lie between starts_at and 21:00")
        return self


class RtdSettings(Model):
    intervals: Annotated[int, Field(ge=2, le=MOST_INTERVALS)] = 13
    starts_before_minutes: Annotated[float, Field(gt=0, le=90)] = 7.5
    publishes_before_minutes: NonNegative = 2.5
    gap: Gap = 0.0001
    nodes: Nodes = 0


class FmmSettings(RtdSettings):
    intervals: Annotated[int, Field(ge=2, le=96)] = 5
    starts_before_minutes: Annotated[float, Field(gt=0, le=90)] = 37.5
    publishes_before_minutes: NonNegative = 22.5
    # The gap is a share of the whole horizon's cost, and all of it can fall in the binding interval.
    gap: Gap = 0.00001
    short_start_minutes: NonNegative = 60.0
    short_run_minutes: NonNegative = 180.0


class ResultSettings(Model):
    leads: Annotated[int, Field(ge=2, le=MOST_INTERVALS)] = 2


class Config(Model):
    format_version: FormatVersion = FORMAT_VERSION
    extend: Name | None = None
    scenario: Name
    overrides: dict[str, Any] = {}
    start: Moment
    days: Annotated[int, Field(ge=1, le=MOST_DAYS)] = 1
    hours: Annotated[int, Field(ge=1, le=24 * MOST_DAYS)] | None = None
    seed: Annotated[int, Field(ge=0)] = 1
    frp: FrpSettings = Field(default_factory=FrpSettings)
    network: NetworkSettings = Field(default_factory=NetworkSettings)
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)
    requirements: RequirementSettings = Field(default_factory=RequirementSettings)
    sufficiency: SufficiencySettings = Field(default_factory=SufficiencySettings)
    outages: OutageSettings = Field(default_factory=OutageSettings)
    deployment_test: DeploymentSettings = Field(default_factory=DeploymentSettings)
    day_ahead: DayAheadSettings = Field(default_factory=DayAheadSettings)
    fmm: FmmSettings = Field(default_factory=FmmSettings)
    rtd: RtdSettings = Field(default_factory=RtdSettings)
    settlement: SettlementSettings = Field(default_factory=SettlementSettings)
    results: ResultSettings = Field(default_factory=ResultSettings)

    @field_validator("start")
    @classmethod
    def _on_the_hour(cls, start: datetime) -> datetime:
        if start.minute:
            raise ValueError("a study starts on the hour")
        return start

    @field_validator("fmm", "rtd")
    @classmethod
    def _publishes_before_the_next_run(cls, settings: RtdSettings) -> RtdSettings:
        cadence = MINUTES["fmm" if isinstance(settings, FmmSettings) else "rtd"]
        if not 0 < settings.starts_before_minutes - settings.publishes_before_minutes <= cadence:
            raise ValueError(f"a run must publish after it starts, and within {cadence} minutes")
        return settings

    @model_validator(mode="after")
    def _fmm_comes_first(self) -> Self:
        if self.fmm.publishes_before_minutes < self.rtd.starts_before_minutes:
            raise ValueError("fmm.publishes_before_minutes cannot be less than rtd.starts_before_minutes")
        return self
