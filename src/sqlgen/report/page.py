"""A run's results as one offline HTML page."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from sqlgen.report.cautions import cautions
from sqlgen.report.cells import cell_text, figure, numeric_columns, readable
from sqlgen.report.judgement import held_out_metrics
from sqlgen.report.models import report_for
from sqlgen.report.queries import Extracts
from sqlgen.running import Results
from sqlgen.spec import Spec
from sqlgen.spec.trained import TrainedSpec

_MAIN_OUTPUTS = ("summary", "coefficients", "policy", "forecast")
_MAX_CELL = 200


def with_all_charts(spec: Spec) -> Spec:
    """The spec with the further outputs that some charts need. Only for a scratch database."""
    extend = getattr(report_for(spec), "with_all_charts", None)
    return extend(spec) if extend else spec


def page(spec: Spec, results: Results) -> str:
    model = report_for(spec)
    data = Extracts(results, spec.group_keys, model.SIZE)
    names = [name for name, output in data.outputs.items() if not output.internal]
    tables = []
    for name in sorted(names, key=lambda name: (name != "summary", name not in _MAIN_OUTPUTS)):
        is_main = name in _MAIN_OUTPUTS
        rows = data.head(name, 100 if is_main else 20)
        shown = {"rows": readable(rows), "n_shown": len(rows), "total": data.count(name)}
        tables.append({"name": name, "is_main": is_main} | shown)
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = lambda value: cell_text(value)[:_MAX_CELL]
    environment.filters["numeric_columns"] = numeric_columns
    environment.filters["figure"] = figure
    return environment.get_template("page.html.j2").render(
        spec=spec,
        sources=dict.fromkeys(source.label for source in spec.inputs()),
        warnings=list(cautions(spec, results)),
        can_be_tested=isinstance(spec, TrainedSpec),
        metrics=held_out_metrics(spec, data) if isinstance(spec, TrainedSpec) and spec.test else [],
        n_groups=data.count("summary"),
        sections=list(model.sections(spec, data)),
        tables=tables,
    )
