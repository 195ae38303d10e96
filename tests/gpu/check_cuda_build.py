"""Reads what `ptxas -v` says of the CUDA kernels on standard input, and fails on a slow kind.

Kernels made from our functors must not spill registers, and every sort must be CUB's radix sort.
"""

import collections
import re
import sys

KERNEL = re.compile(
    r"Compiling entry function '(\w+)' for '(\w+)'.*?(\d+) bytes spill stores", re.DOTALL
)
OUR_NAMESPACE = "7lanezip3gpu"  # as it is mangled


def main() -> None:
    ours = collections.Counter()
    radix = collections.Counter()
    faults = []
    for name, architecture, spilled in KERNEL.findall(sys.stdin.read()):
        radix[architecture] += "DeviceRadixSort" in name
        if "MergeSort" in name:
            faults.append(f"{architecture}: a merge sort: {name}")
        if OUR_NAMESPACE in name:
            ours[architecture] += 1
            if int(spilled) != 0:
                faults.append(f"{architecture}: {spilled} bytes spilled: {name}")
    for architecture, count in sorted(ours.items()):
        print(f"{architecture}: {count} kernels of ours, {radix[architecture]} of the radix sort")
    if not ours or not all(radix.values()):
        faults.append("the report lacks our kernels, or the radix sort")
    sys.exit("\n".join(faults) or None)


main()
