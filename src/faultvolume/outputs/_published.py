"""Cho and Nakanishi's figures for the real Kobe earthquake, under the keys of summary.json."""

FINAL = {
    "moment_nm": 8.3e18,
    "cell_moment_sum_nm": 3.4e19,
    "strike": 51,
    "dip": 87,
    "rake": -179,
    "clvd_percent": 5,
    "misfit_text": {"waveforms": "about 70 / 40–50", "geodesy": "about 70 / 45–50"},
}
WITHOUT_KOB_AND_KBU = {"moment_nm": 6.7e18, "cell_moment_sum_nm": 3.2e19, "moment_ratio": 6.7 / 8.3}
RESOLUTION_INPUT = {"moment_nm": 2.2e19, "cell_moment_sum_nm": 2.5e19, "strike": 54, "dip": 79, "rake": 170}
RESOLUTION_OUTPUT = {
    "moment_nm": 1.6e19,
    "strike": 54,
    "dip": 88,
    "rake": 178,
    "moment_ratio": 1.6 / 2.2,
    "misfit_text": {"waveforms": "35 / 11", "geodesy": "60 / 34"},
}
PUBLISHED = {
    "final": FINAL,
    "without": WITHOUT_KOB_AND_KBU,
    "resolution_input": RESOLUTION_INPUT,
    "resolution_output": RESOLUTION_OUTPUT,
}
