"""What configuring the source tree says and plans. Nothing of ours is compiled."""

import json
import re
from pathlib import Path

from outside import CHECKOUT, attempt, configure_consumer, run

# Each setting hides one library from CMake's search.
HIDDEN = {
    "CMAKE_DISABLE_FIND_PACKAGE_hwy=ON": "libhwy-dev",
    "XXHASH_INCLUDE_DIR=OFF": "libxxhash-dev",
    "XXHASH_LIBRARY=OFF": "libxxhash-dev",
    "ISAL_INCLUDE_DIR=OFF": "libisal-dev",
    "ISAL_LIBRARY=OFF": "libisal-dev",
    "CMAKE_DISABLE_FIND_PACKAGE_CLI11=ON": "libcli11-dev",
    "CMAKE_DISABLE_FIND_PACKAGE_GTest=ON": "libgtest-dev",
    "CMAKE_DISABLE_FIND_PACKAGE_rapidcheck=ON": "librapidcheck-dev",
    "CMAKE_DISABLE_FIND_PACKAGE_BZip2=ON": "libbz2-dev",
    "DIVSUFSORT_LIBRARY=OFF": "libdivsufsort-dev",
    "CMAKE_DISABLE_FIND_PACKAGE_benchmark=ON": "libbenchmark-dev",
}


def test_a_missing_library_is_named_by_its_package() -> None:
    options = ["-DLANEZIP_CUDA=OFF", "-DLANEZIP_TESTS=ON", "-DLANEZIP_BENCHMARKS=ON"]
    forget = [f"-U{setting.partition('=')[0]}" for setting in HIDDEN]
    for setting, package in HIDDEN.items():  # in one folder, so that the compiler is probed once
        result = attempt("cmake", "-GNinja", CHECKOUT, *options, *forget, f"-D{setting}")
        assert result.returncode != 0, setting
        assert package in result.stderr.decode(), setting


def test_a_parent_project_gets_an_optimised_engine_and_nothing_else(tmp_path: Path) -> None:
    build = configure_consumer(
        tmp_path,
        "-DLANGUAGES=C;CXX",
        f"-DSUBDIRECTORY={CHECKOUT}",
        "-DLANEZIP_CUDA=OFF",
        "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON",
        "-DCMAKE_DISABLE_FIND_PACKAGE_CLI11=ON",
    )

    def compilations() -> dict[Path, list[str]]:
        entries = json.loads((build / "compile_commands.json").read_text())
        commands = {Path(entry["file"]): entry["command"].split() for entry in entries}
        for unit in [path for path in commands if path.name.startswith("unity_")]:
            for source in re.findall(r'#include "(.*)"', unit.read_text()):
                commands[Path(source)] = commands[unit]
        return commands

    assert "CMAKE_BUILD_TYPE:STRING=\n" in (build / "CMakeCache.txt").read_text()
    commands = compilations()
    assert "-O3" in commands[CHECKOUT / "cpu/sort/bwt.cc"]
    assert "-O3" not in commands[tmp_path / "consumer/round_trip.cc"]
    ours = {
        path.relative_to(CHECKOUT).parts[0] for path in commands if path.is_relative_to(CHECKOUT)
    }
    engine = {"base", "kernels", "entropy", "cpu", "gpu", "codecs", "dispatch", "formats"}
    assert ours == engine | {"api", "recover"}

    run("cmake", "--install", build, "--prefix", "prefix")
    assert not Path("prefix").exists()
    assert not (build / "CPackConfig.cmake").exists()

    run("cmake", build, "-DCMAKE_BUILD_TYPE=Debug")
    assert "-O3" not in compilations()[CHECKOUT / "cpu/sort/bwt.cc"]
