"""Write the simulated table of the notebook "Your own material"."""

from pathlib import Path

from scipy import stats

import riskkit as rk

bronze = rk.Case(
    [
        rk.Component("Sn", tolerance=(7.5, 8.5), prior=stats.norm(8.05, 0.2), uncertainty=0.05),
        rk.Component("P", prior=stats.norm(0.19, 0.04), uncertainty=0.01),
        rk.Component(
            "Pb", prior=stats.lognorm(0.5, scale=0.02), uncertainty={"relative": 0.08, "of": "true"}
        ),
    ],
    correlation={"true_values": [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], "errors": "independent"},
)
lines = ["Simulated batches of bronze; not real data", "Batch,Sn,P,Pb", ",%,%,%"]
for k, (sn, p, pb) in enumerate(rk.simulate(bronze, 120, seed=1).readings.to_numpy(), 1):
    lines.append(f"B{k:03},{sn:.2f},{p:.3f},{'<0.010' if pb < 0.01 else f'{pb:.3f}'}")
target = Path(__file__).parent.parent / "data" / "tables" / "simulated-bronze.csv"
target.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
