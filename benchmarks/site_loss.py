"""The estimator of a site's loss, on a real drive: `python benchmarks/site_loss.py FILE`.

FILE is a table of adamiaonr/wifi-vehicles (CC BY 4.0): a car's distance from four Wi-Fi access
points, and the mean RSSI of each second. Only the seconds with traffic count. The loss is learned
from every third second of the first half, as in flight, and tested on all of the second half.
"""

from __future__ import annotations

import csv
import sys
from pathlib import Path

import numpy as np
from scipy.special import ndtr
from sleepers import row

from tcu_ros.api import load_mission
from tcu_ros.model.radio._site_loss import SiteLoss

NO_PACKET_DBM = -100
HEIGHT_M = 5.0  # Of an access point over the car. The file does not give it.


def main(path: str) -> None:
    with Path(path).open(newline="") as stream:
        rows = [each for each in csv.DictReader(stream) if float(each["isIperfOn"])]
    row("Link", "Learned [dB]", "RMS error [dB]", "Unlearned", "Heard", "Predicted", "Unlearned")
    for name in sorted({each["senderId"] for each in rows}):
        own = [each for each in rows if each["senderId"] == name]
        sheet = {"carrier_hz": float(own[0]["channelFreq"]) * 1e6}
        radio = load_mission(settings={"radio.model": "wifi", "radio.settings": sheet}).radio
        along_m, rssi_dbm = (
            np.array([float(each[key]) for each in own]) for key in ("receiverDist", "rssiMean")
        )
        sites = np.outer(along_m, (1.0, 0.0, 0.0))
        expected_db = radio.packet_link.snr_db(radio.uplink_gain(np.array([0, 0, HEIGHT_M]), sites))
        heard_db, is_heard = rssi_dbm - radio.settings.sensitivity_dbm, rssi_dbm > NO_PACKET_DBM
        spread_db = float(np.hypot(radio.shadowing_db, radio.rssi_error_db))
        loss, half, first = SiteLoss(1, spread_db, is_faded=False), len(own) // 2, np.zeros(1, int)
        for at in range(0, half, 3):
            if is_heard[at]:
                loss.hear(first, expected_db[[at]], heard_db[[at]])
            else:
                loss.miss(first, expected_db[[at]])
        estimate = loss.estimate()
        losses_db = estimate.site_db + estimate.own_db[0], 0.0
        errors_db = [(expected_db - each - heard_db)[half:][is_heard[half:]] for each in losses_db]
        shares = [ndtr((expected_db[half:] - each) / spread_db).mean() for each in losses_db]
        row(
            f"{name}, {sheet['carrier_hz'] / 1e9:.1f} GHz",
            f"{losses_db[0]:+.1f}",
            *(f"{np.sqrt(np.mean(each**2)):.1f}" for each in errors_db),
            *(f"{each:.0%}" for each in (is_heard[half:].mean(), *shares)),
        )


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
