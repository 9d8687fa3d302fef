"""Write the files of the manual's examples into the folder example-town. The town and its crashes are made up."""

from pathlib import Path

from netspot.synthetic.town import write_town

if __name__ == "__main__":
    write_town(Path("example-town"))
    print("Wrote streets.gpkg, crashes.csv, districts.gpkg and counts.gpkg to example-town. They are generated.")
