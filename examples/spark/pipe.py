"""Run a saved rulemill program over the partitions of a text file on Apache Spark.

    python pipe.py RULEMILL PROGRAM INPUT OUTPUT_FOLDER [MASTER]

The binary and the program are shipped to each executor, and each partition's lines are piped through them.
"""
import shlex
import sys
from pathlib import Path

from pyspark import SparkConf, SparkContext, SparkFiles


def main(binary: Path, program: Path, source: str, destination: str, master: str = "local[*]") -> None:
    with SparkContext(conf=SparkConf().setAppName("rulemill").setMaster(master)) as context:
        for shipped in (binary, program):
            context.addFile(str(shipped.resolve()))
        # On a cluster the shipped files are in each task's working folder. In local mode they are in the driver's.
        folder = SparkFiles.getRootDirectory() if master.startswith("local") else "."
        run = shlex.join([f"{folder}/{binary.name}", "run", f"{folder}/{program.name}", "--lines", "--quiet"])
        # Status 1 only says that some line did not match.
        command = shlex.join(["sh", "-c", f"{run}; test $? -lt 2"])
        context.textFile(source, minPartitions=4).pipe(command, checkCode=True).saveAsTextFile(destination)


if __name__ == "__main__":
    if len(sys.argv) not in (5, 6):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), *sys.argv[3:])
