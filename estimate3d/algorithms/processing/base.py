"""What all algorithms share. Each declares its inputs and outputs; this reads, computes, writes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, ClassVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException
from qgis.PyQt.QtGui import QIcon

from ...dependencies import package_advice
from ...errors import Estimate3dError
from ...i18n import Text, tr
from ...progress import Progress
from ...settings import OPTIONS
from . import host, sources
from . import parameters as define
from .declarations import CLOUD, FILES, REPORTS, TABLE, VALUES, File, Group, Input, Layer
from .entries import Entry
from .file_lists import files_of, for_files
from .help import help_page, picture
from .naming import settings_by_label
from .speech import in_qgis_language, say


class Described(Entry, QgsProcessingAlgorithm):
    """An entry of the toolbox."""

    key: ClassVar[str]
    title: ClassVar[Text]
    family: ClassVar[Group]
    summary: ClassVar[Text]
    sketch: ClassVar[str]

    def createInstance(self) -> Described:
        return type(self)()

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return say(self.title)

    def group(self) -> str:
        return say(self.family.name)

    def groupId(self) -> str:
        return self.family.id

    def shortDescription(self) -> str:
        return say(self.summary).partition(". ")[0].rstrip(".") + "."

    def shortHelpString(self) -> str:
        return help_page(self.summary, self.sketch)

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(picture(f"icon-{self.family.id}"))


@contextmanager
def plain_errors() -> Iterator[None]:
    """Our errors as the one message that Processing shows."""
    try:
        with in_qgis_language():
            yield
    except MemoryError:
        raise QgsProcessingException(
            say(tr("The computer ran out of memory. Run the job in parts."))
        ) from None
    except Exception as error:
        message = package_advice(error) or (error.message if isinstance(error, Estimate3dError) else None)
        if message is None:
            raise
        raise QgsProcessingException(say(message)) from None


class Algorithm(Described):
    """Runs the function of `estimate3d.api` that has its id, on its inputs in their order."""

    inputs: ClassVar[Sequence[Input]]
    layers: ClassVar[Sequence[Layer]]
    files: ClassVar[Sequence[File]] = REPORTS
    values: ClassVar[Sequence[str]] = ()
    value_labels: ClassVar[Mapping[str, Text]] = VALUES
    #: Parameter values, with files relative to the examples; and what that run gives.
    example: ClassVar[Mapping[str, object]] = {}
    outcome: ClassVar[Text]
    #: In the desktop: this run as a job, and what shows it once its layers are loaded.
    _job: Any = None
    _present: Any = None

    def shortHelpString(self) -> str:
        return help_page(self.summary, self.sketch, self.inputs, self.example, self.outcome)

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in (
            *((for_files if one.kind == FILES else define.for_input)(one) for one in self.inputs),
            *map(define.for_option, OPTIONS[self.key]),
            *map(define.for_layer, self.layers),
            *map(define.for_file, self.files),
        ):
            self.addParameter(parameter)
        for name in self.values:
            self.addOutput(define.for_value(name, self.value_labels[name]))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        return define.check_values(self, parameters, context)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        loads = any(getattr(value, "destinationProject", None) for value in parameters.values())
        if (desktop := host.at_hand()) and (loads or self.parameterDefinition("OPEN")):
            self._job = desktop.workbench.job_of(self, parameters, context)
            self._present = partial(desktop.workbench.present, self._job)
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        progress = (
            Progress(lambda done: feedback.setProgress(100 * done), feedback.isCanceled)
            if feedback
            else Progress()
        )
        with settings_by_label(self) if host.desktop else nullcontext(), plain_errors():
            from ... import api
            from .loading import on_load
            from .outputs import outputs_of

            lists = {
                declared.name.lower(): files_of(self, declared.name, parameters, context)
                for declared in self.inputs
                if declared.kind == FILES
            }
            with outputs_of(self, parameters, context) as outputs:
                single = [declared for declared in self.inputs if declared.kind != FILES]
                inputs = [self._read(declared, parameters, context, progress) for declared in single]
                settings = {**self.settings(parameters, context), **lists}
                if self._job and self._job.enlargement and not settings.get("ellipse_scale", True):
                    settings["ellipse_scale"] = self._job.enlargement
                result = getattr(api, self.key)(*inputs, progress=progress.part(0.05, 0.7), **settings)
                written = outputs.write(result, progress.part(0.7, 1))
            on_load(self, result, written, context, self._present)
            _log(result, outputs.findings, feedback)
        return {**{name: result.values.get(name) for name in self.values}, **written}

    def settings(self, parameters: dict[str, Any], context: Any) -> dict[str, Any]:
        return {
            option.keyword: define.value_of(self, option, parameters, context) for option in OPTIONS[self.key]
        }

    def destinations(self, parameters: dict[str, Any], context: Any) -> dict[str, Any]:
        """The outputs that were asked for."""
        wanted = [layer.name for layer in self.layers] + [file.name for file in self.files]
        return {name: parameters[name] for name in wanted if not define.is_empty(parameters.get(name))}

    def write_file(self, name: str, result: Any, path: Any, progress: Progress) -> None:
        {"HTML": result.write_html, "XLS": result.write_xls, "COVARIANCE": result.write_covariance}[name](
            path, progress
        )

    def _read(self, declared: Input, parameters: dict[str, Any], context: Any, progress: Progress) -> Any:
        if declared.kind not in (TABLE, CLOUD):
            return self.parameterAsString(parameters, declared.name, context)
        if declared.optional and define.is_empty(parameters.get(declared.name)):
            return None
        source = sources.open_source(self, declared.name, {declared.name: None, **parameters}, context)
        if isinstance(source, str):
            return source
        if declared.kind == CLOUD:
            return sources.cloud_of(source, progress.part(0.05, 0.5))
        # A model hands on an empty table where an earlier step found no points.
        return (
            None
            if declared.optional and not source.featureCount()
            else sources.table_of(source, progress.quiet(), parameters.get(declared.name), context)
        )


def _log(result: Any, exported: Sequence[Any], feedback: Any) -> None:
    if feedback:
        for remark in result.notes.remarks[:50]:
            feedback.pushInfo(str(remark))
        for finding in (*dict.fromkeys(exported), *result.verdict):
            (feedback.pushWarning if finding.level else feedback.pushInfo)(finding.text)
