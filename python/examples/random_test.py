"""The README's first row of figures, from the scenes that `ipf bench --out FOLDER` writes."""

import sys
from pathlib import Path

import numpy as np

import ipf

plans = [ipf.plan(file, dt=0.01) for file in sorted(Path(sys.argv[1]).glob("scene-*.json"))]
solved = [plan for plan in plans if plan.ok]
print(f"solved          {100 * len(solved) / len(plans):.0f} %")
print(f"mean time       {np.mean([plan.timing_ms['optimize'] for plan in plans]):.2f} ms")
print(f"duration        {np.mean([plan.t[-1] for plan in solved]):.1f} s")
print(f"peak curvature  {np.mean([abs(plan.curvature).max() for plan in solved]):.3f} /m")
