"""Runs the suites in Great Expectations, and builds their Data Docs."""

import logging
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import great_expectations as gx
from great_expectations.data_context import AbstractDataContext
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from swarmcast.clock import Clock
from swarmcast.data.panel import Covariates
from swarmcast.errors import SwarmcastError
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.settings.params import Checks
from swarmcast_pipelines.validation.pages import EscapingPageView
from swarmcast_pipelines.validation.rules import Suite, suites

REMOTE_LOGO = re.compile(r'https://great-expectations-web-assets[^"]*?/(logo[\w.-]*)[^"]*')


def run_checks(readings: Readings, covariates: Covariates, checks: Checks, docs: Path) -> list[str]:
    """A sentence for each check that fails."""
    context = _context(docs)
    clock = readings.source.clock
    failures = [each for suite in suites(readings, covariates, checks) for each in _failures(context, suite, clock)]
    logging.getLogger("great_expectations.render.renderer.site_builder").addFilter(_stop_if_unwritable)
    context.build_data_docs()
    _use_local_logo(docs)
    return failures


def _context(docs: Path) -> AbstractDataContext:
    # Great Expectations takes $NAME anywhere in its configuration for a variable.
    folder = str(docs).replace("$", r"\$")
    view = {"module_name": EscapingPageView.__module__, "class_name": EscapingPageView.__name__}
    site: Any = {
        "class_name": "SiteBuilder",
        "show_how_to_buttons": False,
        "store_backend": {"class_name": "TupleFilesystemStoreBackend", "base_directory": folder},
        "site_section_builders": {section: {"view": view} for section in ("expectations", "validations")},
        "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
    }
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        data_docs_sites={"local": site},
        progress_bars=ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    return gx.get_context(project_config=config, mode="ephemeral")


def _failures(context: AbstractDataContext, suite: Suite, clock: Clock) -> Iterator[str]:
    asset = context.data_sources.add_pandas(suite.name).add_dataframe_asset(suite.name)
    expectations = [
        getattr(gx.expectations, rule.expectation.name)(**rule.expectation.arguments, meta={"rule": number})
        for number, rule in enumerate(suite.rules)
    ]
    definition = gx.ValidationDefinition(
        name=suite.name,
        data=asset.add_batch_definition_whole_dataframe(suite.name),
        suite=context.suites.add(gx.ExpectationSuite(suite.name, expectations)),
    )
    outcome = context.validation_definitions.add(definition).run(batch_parameters={"dataframe": suite.table})
    for result in outcome.results:
        if not result.success and result.expectation_config:
            rule = suite.rules[result.expectation_config.meta["rule"]]
            _stop_if_unchecked(result.expectation_config.type, result.exception_info)
            rows = result.result.get("partial_unexpected_index_list")
            place = {"count": result.result["unexpected_count"], "first": rows[0]} if rows else {}
            yield suite.sentence(rule, clock, **place)


def _stop_if_unchecked(expectation: str, raised: Mapping[str, Any]) -> None:
    """Great Expectations counts a check that raised, as for lack of memory, among those that the data failed."""
    # It gives one record, or one for each metric that the check needs.
    for record in [raised] if "raised_exception" in raised else raised.values():
        if record["raised_exception"]:
            cause = record["exception_message"].strip().rstrip(".") or "no reason was given"
            raise SwarmcastError(
                f"The check {expectation} could not be run on the readings: {cause}. "
                "If memory was short, free some, and run `dvc repro` again."
            )


def _stop_if_unwritable(_: logging.LogRecord) -> bool:
    """Great Expectations only logs that a page could not be written, as on a full disk, and leaves half of it."""
    if isinstance(error := sys.exception(), OSError):
        raise error
    return True


def _use_local_logo(docs: Path) -> None:
    """The remote logo's address carries an identifier, which would report each visit to its makers."""
    for page in docs.rglob("*.html"):
        images = "../" * (len(page.relative_to(docs).parts) - 1) + "static/images/"
        page.write_text(REMOTE_LOGO.sub(images + r"\1", page.read_text(encoding="utf-8")), encoding="utf-8")
