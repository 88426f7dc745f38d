"""From channel quality to spectral efficiency."""

from typing import Literal

import numpy as np

from benchopt_massca.arrays import Floats

Rate = Literal["shannon", "cqi"]

# bit/s/Hz at CQI 0 (out of range) to 15: 3GPP TS 36.213, table 7.2.3-1.
CQI_EFFICIENCY = np.array([
    0, 0.1523, 0.2344, 0.3770, 0.6016, 0.8770, 1.1758, 1.4766,
    1.9141, 2.4063, 2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547,
])  # fmt: skip
# The same for NR with 256QAM: 3GPP TS 38.214, table 5.2.2.1-3.
CQI_EFFICIENCY_256QAM = np.array([
    0, 0.1523, 0.3770, 0.8770, 1.4766, 1.9141, 2.4063, 2.7305,
    3.3223, 3.9023, 4.5234, 5.1152, 5.5547, 6.2266, 6.9141, 7.4063,
])  # fmt: skip
# The least SINR for CQI 1 to 15. In common use, but not standardised.
CQI_THRESHOLDS_DB = np.array([
    -6.7, -4.7, -2.3, 0.2, 2.4, 4.3, 5.9, 8.1, 10.3, 11.7, 14.1, 16.3, 18.7, 21.0, 22.7,
])  # fmt: skip


def spectral_efficiency(snr: Floats, rate: Rate = "shannon") -> Floats:
    """Turn linear SNR into bit/s/Hz, in place: instances can be large."""
    if rate == "cqi":
        snr[...] = CQI_EFFICIENCY[np.searchsorted(10 ** (CQI_THRESHOLDS_DB / 10), snr, side="right")]
    else:
        snr += 1
        np.log2(snr, out=snr)
    return snr
