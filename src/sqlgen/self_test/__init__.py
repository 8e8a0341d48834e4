"""A script that carries its sample and the reference's answers, and checks itself."""

import warnings
from collections.abc import Sequence
from contextlib import closing

from sqlgen.compiler import compile_spec
from sqlgen.compiler.dialect import load_dialect
from sqlgen.compiler.evidence import Evidence
from sqlgen.compiler.stand_ins import stand_in
from sqlgen.engines import Database, connect
from sqlgen.errors import SampleWarning, SpecError, UsageError
from sqlgen.samples.loading import needed_for, sample_database
from sqlgen.self_test.answers import answers_of
from sqlgen.self_test.carrying import Carrier
from sqlgen.spec import Spec
from sqlgen.verification import Trial, Verification
from sqlgen.verification.reference import expectations_of, should_stop

MAX_ROWS = 2000
# Of the constants, in characters. Some warehouses take no script over 1 MB.
MAX_SIZE = 400_000
# Fewer rows would prove too little, however large their answers are.
MIN_ROWS = 60


def compile_self_test(spec: Spec, dialect: str, loops: str = "auto", stage: str = "all") -> str:
    load_dialect(dialect)
    if stage == "predict":
        raise UsageError(
            "A self-test has no stored fit to read. Leave out --stage, and it fits and predicts."
        )
    evidence, stops = _gather(needed_for(spec, stage))
    if stops:
        message = "the sample fails 'require', so the self-test leaves that check out."
        warnings.warn(f"{spec.origin.label}: {message}", SampleWarning, stacklevel=1)
        spec = spec.model_copy(update={"require": None})
    return compile_spec(spec, dialect, loops, stage, evidence=evidence).text


def run_self_test(
    db: Database,
    spec: Spec,
    dialects: Sequence[str] = (),
    *,
    script: str | None = None,
    loops: str = "auto",
    stage: str | None = None,
) -> Verification:
    """As `verify_spec`, but on a database."""
    if script is not None:
        raise UsageError("--db runs a fresh self-test, never a given script. Leave out --script.")
    with closing(connect(db)) as engine:
        if others := set(dialects) - {engine.dialect}:
            raise UsageError(
                f"--db takes {engine.dialect}, not {min(others)}. Leave out --dialect."
            )
        script = compile_self_test(spec, engine.dialect, loops, stage or "all")
        engine.prepare_scratch(spec.output.schema_name)
        trial = Trial(engine.dialect, "the server")
        with trial.attempt():
            trial.conclude(engine.execute(script))
    return Verification([trial])


def _gather(spec: Spec) -> tuple[Evidence, bool]:
    """The evidence, and whether `require` would stop the script on it."""
    with closing(sample_database(spec)) as database:
        carrier, limit = Carrier(spec, database), MAX_ROWS
        while True:
            samples = carrier.carry(limit)
            _require_samples(spec, Evidence(samples, []))
            expectations = expectations_of(spec, database)
            evidence = Evidence(samples, answers_of(expectations))
            limit = max((len(sample.rows.rows) for sample in samples), default=0) // 2
            if _size(evidence) <= MAX_SIZE or limit < MIN_ROWS:
                break
        for message in carrier.cuts():
            warnings.warn(message, SampleWarning, stacklevel=1)
    return evidence, should_stop(spec, expectations[0])


def _require_samples(spec: Spec, evidence: Evidence) -> None:
    for source in spec.inputs():
        for table in source.tables:
            if not stand_in(table, evidence.tables):
                message = (
                    f"{'.'.join(table)} has no sample, and a self-test reads no real table. "
                    "Read one table here, and give it a 'file'."
                )
                raise SpecError([spec.origin.problem(source.path, message)])


def _size(evidence: Evidence) -> int:
    tables = [s.rows for s in evidence.samples] + [a.rows for a in evidence.answers]
    return sum(len(repr(table.rows)) for table in tables)
