"""The role of each column, and the options about a table's rows, each declared once.

The command line, the page's table of columns, the repeat command and a saved model all read
`ROLES`. To add a role, add a field to `RoleChoices`, and write the code that uses its value.

`ipcwvar --help` reads this file, so it imports only the standard library.
"""

from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto
from typing import Annotated, Any, get_type_hints


class Kind(Enum):
    """What a role's value is, which decides the form of its flag and of its control."""

    COLUMN = auto()  # the name of a column, which is then no covariate
    COLUMNS = auto()  # the names of several
    STATUS_VALUES = auto()
    CONDITIONS = auto()  # on the rows, as COLUMN=VALUE
    SWITCH = auto()
    NUMBER = auto()
    TIME_UNIT = auto()


class Stage(IntEnum):
    """A use of a table. Each needs all the roles that the later ones need."""

    FITTING = auto()
    VALIDATING = auto()  # a fitted model, on another cohort
    SCORING = auto()  # new patients, who have no outcome


class Guess(Enum):
    """How `ipcwvar.cohort.guesses` proposes a column for a role."""

    NEVER = auto()
    AS_FOLLOW_UP = auto()  # numbers or dates with the name of a time, chosen to suit the status
    AS_STATUS = auto()  # few distinct values, with the name of an outcome
    AS_ID = auto()  # a different value in nearly every row


@dataclass(frozen=True)
class Role:
    """All that the interfaces need to know of one role."""

    kind: Kind
    label: str  # of its control on the page
    flag_help: str
    control_help: str
    phrase: str = "this role"  # completes "There is no column 'x' to use as ..."
    placeholder: str = "None"  # what its control shows while it is empty
    guess: Guess = Guess.NEVER
    needed_until: Stage = Stage.VALIDATING  # SCORING if new patients need it
    is_inherited: bool = True  # whether a validation cohort starts from the model's value
    name: str = ""  # filled in from its field of `RoleChoices`

    @property
    def flag(self) -> str:
        """The role's flag on the command line, such as --event-time."""
        return flag_of(self.name)


@dataclass(frozen=True)
class RoleChoices:
    """The user's choice for each role. Help lists the flags in the order of these fields."""

    # Without it, a filled `event_time` means the event.
    event: Annotated[
        str | None,
        Role(
            Kind.COLUMN,
            label="Status",
            flag_help="The status column.",
            control_help="Whether the follow-up ended in the event.",
            phrase="the status",
            guess=Guess.AS_STATUS,
        ),
    ] = None

    time: Annotated[
        str | None,
        Role(
            Kind.COLUMN,
            label="Follow-up time",
            flag_help="The follow-up, as a number.",
            control_help="Time to the event or the last contact.",
            phrase="the follow-up time",
            guess=Guess.AS_FOLLOW_UP,
        ),
    ] = None

    start: Annotated[
        str | None,
        Role(
            Kind.COLUMN,
            label="Start date",
            flag_help="The start date; with --end, in place of --time.",
            control_help="When follow-up began.",
            phrase="the start date",
            guess=Guess.AS_FOLLOW_UP,
        ),
    ] = None

    end: Annotated[
        str | None,
        Role(
            Kind.COLUMN,
            label="End date",
            flag_help="The end date. Follow-up is then in days, or in --time-unit.",
            control_help="The event, or the last contact.",
            phrase="the end date",
            guess=Guess.AS_FOLLOW_UP,
        ),
    ] = None

    # In place of `time` or `end`, for those who had the event.
    event_time: Annotated[
        str | None,
        Role(
            Kind.COLUMN,
            label="Time of the event",
            flag_help="The time or date for those who had the event. It can stand in for --event.",
            control_help=(
                "If those who had the event have their time or date in a column of its own."
            ),
            phrase="the time of the event",
            guess=Guess.AS_FOLLOW_UP,
        ),
    ] = None

    entry: Annotated[
        str | None,
        Role(
            Kind.COLUMN,
            label="Entry time",
            flag_help="When each patient came under observation, if after time zero.",
            control_help="If patients came under observation only after time zero.",
            phrase="the entry time",
        ),
    ] = None

    landmark: Annotated[
        float | None,
        Role(
            Kind.NUMBER,
            label="Landmark",
            flag_help="Predict among those still event-free at this time, on the clock of --tau.",
            control_help=(
                "Predict among those who are still event-free at this time. Like the horizon, it"
                " counts from time zero."
            ),
            needed_until=Stage.FITTING,  # a fitted model brings its own
        ),
    ] = None

    weight: Annotated[
        str | None,
        Role(
            Kind.COLUMN,
            label="Sampling weight",
            flag_help="Sampling weights, as in a survey or a case-cohort study.",
            control_help="As in a survey or a case-cohort study. Their scale does not matter.",
            phrase="the sampling weight",
        ),
    ] = None

    count: Annotated[
        str | None,
        Role(
            Kind.COLUMN,
            label="Count of patients",
            flag_help="How many patients each row stands for.",
            control_help="If each row stands for a number of patients who are alike.",
            phrase="the count",
        ),
    ] = None

    cluster: Annotated[
        str | None,
        Role(
            Kind.COLUMN,
            label="Cluster",
            flag_help="Rows that share a value are not independent, such as two eyes or a centre.",
            control_help=(
                "Rows that share a value are not independent, such as two eyes or a centre. It may"
                " be the ID."
            ),
            phrase="the cluster",
        ),
    ] = None

    time_unit: Annotated[
        str | None,
        Role(
            Kind.TIME_UNIT,
            label="Time unit",
            flag_help="Such as hours, days or months. Dates, and times with a unit, are converted.",
            control_help="The unit of the follow-up. Dates, and times with a unit, are converted.",
            placeholder="Not known",
            is_inherited=False,  # another cohort may count in another unit
        ),
    ] = None

    id: Annotated[
        str | None,
        Role(
            Kind.COLUMN,
            label="ID",
            flag_help="The ID. By default the row number.",
            control_help="Copied to the results as text. By default the row number.",
            phrase="the ID",
            guess=Guess.AS_ID,
            needed_until=Stage.SCORING,
        ),
    ] = None

    where: Annotated[
        tuple[str, ...],
        Role(
            Kind.CONDITIONS,
            label="Only rows with",
            flag_help="Use only these rows. It may be repeated.",
            control_help="Type COLUMN=VALUE to keep rows, or COLUMN!=VALUE to leave them out.",
            placeholder="Such as endpoint=OS",
            needed_until=Stage.SCORING,
            is_inherited=False,  # unless that cohort, too, has several rows a patient
        ),
    ] = ()

    merge_rows: Annotated[
        bool,
        Role(
            Kind.SWITCH,
            label="Merge each patient's rows",
            flag_help="Make one row of each patient's.",
            control_help=(
                "One row a patient: their last follow-up, and the covariates of their earliest row,"
                " or as last known by the landmark."
            ),
            is_inherited=False,  # as for `where`
        ),
    ] = False

    event_value: Annotated[
        tuple[str, ...],
        Role(
            Kind.STATUS_VALUES,
            label="Event",
            flag_help="Status values that mean the event.",
            control_help="The event is what is predicted. The censored were last seen without it.",
        ),
    ] = ()

    competing: Annotated[
        tuple[str, ...],
        Role(
            Kind.STATUS_VALUES,
            label="Competing event",
            flag_help="Status values that are competing events.",
            control_help=(
                "After a competing event, such as death from another cause, it cannot happen."
            ),
        ),
    ] = ()

    # None stands for every column that has no other role.
    covariates: Annotated[
        tuple[str, ...] | None,
        Role(
            Kind.COLUMNS,
            label="Covariate",
            flag_help="By default, every other usable column.",
            control_help="Known at the start of follow-up, and used to predict.",
            phrase="a covariate",
            needed_until=Stage.FITTING,
        ),
    ] = None

    exclude: Annotated[
        tuple[str, ...],
        Role(
            Kind.COLUMNS,
            label="Not used",
            flag_help="Columns not to use.",
            control_help=(
                "Whatever is not known at the start of follow-up. Identifiers, dates, constants and"
                " free text are set aside for you."
            ),
            phrase="an exclusion",
            needed_until=Stage.FITTING,
        ),
    ] = ()

    categorical: Annotated[
        tuple[str, ...],
        Role(
            Kind.COLUMNS,
            label="Coded covariate",
            flag_help="Columns whose numbers are codes.",
            control_help="Its numbers stand for categories, such as a centre's number.",
            phrase="a category",
            needed_until=Stage.FITTING,
        ),
    ] = ()

    def as_options(self) -> dict[str, Any]:
        """Return every role's value by name, as saved models and repeat commands order them."""
        return {name: getattr(self, name) for name in (*_RELEASED_ORDER, *ROLES)}


ROLES: dict[str, Role] = {
    name: replace(annotation.__metadata__[0], name=name)
    for name, annotation in get_type_hints(RoleChoices, include_extras=True).items()
}

# Release 1.1.0 wrote these first, and a model must stay the same file. New roles need no place.
_RELEASED_ORDER = (
    *("event", "time", "start", "end", "id", "covariates", "exclude", "categorical"),
    *("event_value", "competing", "event_time", "entry", "where", "merge_rows", "time_unit"),
)


def roles_of_kind(kind: Kind) -> list[Role]:
    """Return the roles whose value is of this kind, in the order of their declaration."""
    return [role for role in ROLES.values() if role.kind is kind]


def roles_needed_for(stage: Stage) -> list[Role]:
    """Return the roles that a table can have at this stage, in the order of their declaration."""
    return [role for role in ROLES.values() if role.needed_until >= stage]


def flag_of(option: str) -> str:
    """Return the command line's flag for a role or any other option, such as --event-time."""
    return "--" + option.replace("_", "-")
