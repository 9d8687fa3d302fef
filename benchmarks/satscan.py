"""Running SaTScan's batch program on the input of a scan in the plane."""

import configparser
import re
import subprocess
import time

import pandas as pd


def circles(program, folder, xy, side, simulations, threads):
    """Return the seconds and the best ratio of the continuous Poisson model, in a square from the origin."""
    settings = {
        "Input": {"PrecisionCaseTimes": 0},
        "Analysis": {"AnalysisType": 1, "ModelType": 6},
        "Polygons": {"Polygon1": f"x >= 0,x <= {side},y >= 0,y <= {side}"},
    }
    return _run(program, folder, pd.DataFrame(xy), settings, simulations, threads)


def cylinders(program, folder, events, radius, days, retrospective, simulations, threads):
    """Return the same for the space-time permutation model by day. The `events` have `x`, `y` and `date`."""
    rows = events.assign(place=events.groupby(["x", "y"]).ngroup(), cases=1, date=events.date.dt.strftime("%Y/%m/%d"))
    rows[["place", "cases", "date"]].to_csv(folder / "cases", sep=" ", header=False, index=False)
    places = rows.groupby("place")[["x", "y"]].first()
    settings = {
        "Input": {
            "CaseFile": "cases",
            "PrecisionCaseTimes": 3,
            "StartDate": rows.date.min(),
            "EndDate": rows.date.max(),
        },
        "Analysis": {
            "AnalysisType": 3 if retrospective else 4,
            "ModelType": 2,
            "TimeAggregationUnits": 3,
            "TimeAggregationLength": 1,
        },
        "Spatial Window": {"UseDistanceFromCenterOption": "y", "MaxSpatialSizeInDistanceFromCenter": radius},
        "Temporal Window": {"MaxTemporalSizeInterpretation": 1, "MaxTemporalSize": days},
    }
    return _run(program, folder, places, settings, simulations, threads)


def _run(program, folder, places, settings, simulations, threads):
    places.to_csv(folder / "places", sep=" ", header=False)
    parameters = configparser.ConfigParser()
    parameters.optionxform = str
    parameters.read_dict(settings)
    parameters.read_dict(
        {
            "Input": {"CoordinatesFile": "places", "CoordinatesType": 0},
            "Inference": {"MonteCarloReps": simulations},
            "Output": {"ResultsFile": "results.txt"},
            "Run Options": {"NumberParallelProcesses": threads},
            "System": {"Version": "10.3.2"},
        }
    )
    with (folder / "scan.prm").open("w") as file:
        parameters.write(file, space_around_delimiters=False)
    started = time.perf_counter()
    ran = subprocess.run([program.resolve(), folder / "scan.prm"], cwd=folder, capture_output=True, text=True)
    seconds = time.perf_counter() - started
    if ran.returncode:
        raise RuntimeError(ran.stdout + ran.stderr)
    report = (folder / "results.txt").read_text()
    if not re.search(rf"Number of Replications *: {simulations}\b", report):
        raise RuntimeError("SaTScan did not take the number of simulations.")
    return seconds, float(re.search(r"(?:Log likelihood ratio|Test statistic)\.*: (\S+)", report)[1])
