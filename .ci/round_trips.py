"""Judge conformance suites in altered forms: without tolerances, and after conversion to EML, EM, SBML or CellML."""

import argparse
import csv
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import libcellml  # type: ignore[import-untyped]
import libsbml  # type: ignore[import-untyped]
from sbml_meaning import lost

Case = dict[str, Any]


class Fault(Exception):
    """Why a case cannot be put to the judge."""


def cases_of(suite: Path) -> Iterator[Case]:
    for line in (suite / "cases.jsonl").read_text().splitlines():
        case = json.loads(line)
        if case["kind"] == "trajectory":
            yield {**case, "model": str(suite / case["model"]), "expected": str(suite / case["expected"])}


def without(case: Case, option: str) -> Case:
    arguments = case.get("args", [])
    at = arguments.index(option) if option in arguments else len(arguments)
    return {**case, "args": arguments[:at] + arguments[at + 2 :]}


def at_defaults(case: Case) -> Case:
    """With no tolerance given, each column must be right to a hundredth of its peak."""
    with open(case["expected"]) as table:
        columns = list(zip(*list(filter(None, csv.reader(table)))[1:], strict=True))[1:]
    peaks = [max(filter(math.isfinite, (abs(float(cell)) for cell in column)), default=0) for column in columns]
    return {**without(without(case, "--rtol"), "--atol"), "rtol": 0, "atol": [0.01 * peak for peak in peaks]}


def converted(case: Case, binary: str, target: Path) -> Case:
    done = subprocess.run([binary, "convert", case["model"], "-o", target], capture_output=True, text=True, check=False)
    if done.returncode:
        raise Fault(" ".join(done.stderr.split())[-300:])
    return {**case, "model": str(target)}


def errors_in(document: Any) -> dict[int, str]:
    """Units are left out, since at Level 3 they give only warnings."""
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_MODELING_PRACTICE, False)
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    return {one.getErrorId(): one.getMessage() for one in errors if one.getSeverity() >= libsbml.LIBSBML_SEV_ERROR}


def validate(path: str, source: str | None, compares: bool) -> None:
    """The file must be valid unless its SBML `source` is not, and hold the same names, notes, annotations and units."""
    document = libsbml.readSBML(path)
    if compares and (missing := lost(libsbml.readSBML(source), document)):
        raise Fault(f"the export lacks {missing}")
    errors = errors_in(document)
    if errors and not (source and errors_in(libsbml.readSBML(source))):
        number, message = errors.popitem()
        raise Fault(f"libSBML {number}: {' '.join(message.split())[-300:]}")


def libcellml_faults(path: str) -> tuple[list[str], list[str]]:
    """What libCellML's Parser and Validator find in a file, and what its Importer and Analyser find."""

    def errors(tool: Any) -> list[str]:
        return [tool.error(index).description() for index in range(tool.errorCount())]

    parser, validator = libcellml.Parser(False), libcellml.Validator()
    importer, analyser = libcellml.Importer(False), libcellml.Analyser()
    model = parser.parseModel(Path(path).read_text(errors="replace"))
    validator.validateModel(model)
    if model.hasImports():
        importer.resolveImports(model, f"{Path(path).parent}/")
        model = importer.flattenModel(model)
    analyser.analyseModel(model)
    return errors(parser) + errors(validator), errors(importer) + errors(analyser)


def validate_cellml(path: str, original: str) -> None:
    """The Analyser takes less than CellML allows, so it must pass only what it passed before."""
    invalid, unanalysed = libcellml_faults(path)
    if invalid or (unanalysed and not any(libcellml_faults(original))):
        raise Fault(f"libCellML: {(invalid + unanalysed)[0][:300]}")


def renamed(case: Case) -> Case:
    """The case with the columns that its export has, under their IDs there. An export keeps no aliases."""
    elements = [element for element in ElementTree.parse(case["model"]).iter() if "localParameter" not in element.tag]
    ids = {element.get(key): element.get("id") for key in ("name", "id") for element in elements}
    kept = {}
    for index, column in enumerate(case["columns"]):
        name = column.strip("[]")
        if name.startswith("Variable:") and name.endswith(":Value"):
            # A Variable is exported under its FullID, or under its bare ID if that is unique.
            full_id = name.removesuffix(":Value")
            found = ids.get(full_id) or ids.get(full_id.rpartition(":")[2])
        else:
            found = ids.get(name) or ids.get(name.rpartition(".")[2])
        if found:
            kept[index] = column.replace(name, found)
    if not kept:
        raise Fault("the export has none of the columns")
    expected = Path(case["model"]).with_suffix(".csv")
    with open(case["expected"]) as source, expected.open("w") as target:
        csv.writer(target).writerows([row[0], *(row[i + 1] for i in kept)] for row in csv.reader(source) if row)
    atol = [case["atol"][i] for i in kept] if isinstance(case["atol"], list) else case["atol"]
    return {**case, "columns": list(kept.values()), "expected": str(expected), "atol": atol}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", type=Path, help="a suite's folder, beside `judge`")
    parser.add_argument("form", choices=["no-atol", "defaults", "eml", "em", "sbml", "cellml"])
    parser.add_argument("--bin", default="target/release/ecell")
    parser.add_argument("--min", default="1", help="the fraction that must pass the judge")
    parser.add_argument("--only", action="append", metavar="ID")
    parser.add_argument("--skip", action="append", default=[], metavar="ID_OR_TAG")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take one case in N")
    parser.add_argument("--via", choices=["eml"], help="convert to this first, so that the file is not at hand")
    parser.add_argument("--same-meaning", action="store_true", help="compare SBML with the SBML that it came from")
    options = parser.parse_args()
    suite = options.suite.resolve()
    cases = [case for case in cases_of(suite) if case["id"] in (options.only or [case["id"]])]
    skipped = set(options.skip)
    cases = [case for case in cases if not skipped & {case["id"], *case["tags"]}][:: options.every]

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:

        def alter(case: Case) -> Case | None:
            if options.form == "no-atol":
                return without(case, "--atol")
            if options.form == "defaults":
                return at_defaults(case)
            try:
                original = case["model"]
                if options.via:
                    case = converted(case, options.bin, Path(folder, f"{case['id']}.{options.via}"))
                case = converted(case, options.bin, Path(folder, f"{case['id']}.{options.form}"))
                if options.form == "cellml":
                    validate_cellml(case["model"], original)
                if options.form != "sbml":
                    return case
                is_revised = not options.via and "<sbml" in Path(original).read_text(errors="replace")
                validate(case["model"], original if is_revised else None, options.same_meaning)
                return case if is_revised else renamed(case)
            except Fault as fault:
                print(f"{case['id']}: {fault}", flush=True)
                return None

        altered = [case for case in pool.map(alter, cases) if case]
        Path(folder, "cases.jsonl").write_text("".join(json.dumps(case) + "\n" for case in altered))
        print(f"{suite.name}, {options.form}: {len(altered)} of {len(cases)} cases go to the judge", flush=True)
        judged = subprocess.run(
            [suite.parent / "judge", folder, "--bin", options.bin, "--min", options.min], check=False
        )
    sys.exit(judged.returncode or len(altered) < len(cases))


if __name__ == "__main__":
    main()
