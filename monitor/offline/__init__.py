"""Tests of a whole series for a trend, a step, a changing spread or a distribution.

Every `*_test` takes a list, an array or a pandas or polars series, with the keywords `alternative`,
`method`, `n_resamples` and `rng`, and returns a `Result`. The names in ``__all__`` are the public
interface; the submodules are private.

>>> from monitor import offline
>>> statistic, pvalue = offline.mann_kendall_test([3, 1, 4, 2, 5, 9, 6, 8, 7, 10])
"""

from monitor.offline.block_bootstrap import block_bootstrap_test
from monitor.offline.change_points import buishand_range_test, buishand_u_test, pettitt_test, snht_test
from monitor.offline.corrections import (
    hamed_rao_test,
    pre_whitening_test,
    trend_free_pre_whitening_test,
    yue_wang_test,
)
from monitor.offline.cox_stuart import cox_stuart_test, cox_stuart_variance_test
from monitor.offline.fit import record_fit_test
from monitor.offline.foster_stuart import (
    foster_stuart_round_trip_test,
    foster_stuart_test,
    foster_stuart_variance_test,
)
from monitor.offline.hsu import hsu_g_test, hsu_h_test
from monitor.offline.k_record import KRecordLaw, k_record_counts_test, k_record_test, record_sequences
from monitor.offline.kendall import (
    inversion_test,
    k_inversion_test,
    mann_kendall_test,
    reversed_inversion_test,
    seasonal_mann_kendall_test,
)
from monitor.offline.linear_ranks import (
    klotz_test,
    median_split_test,
    normal_scores_test,
    savage_test,
    spearman_test,
)
from monitor.offline.moving_order import moving_order_test
from monitor.offline.moving_order_law import MovingOrderLaw
from monitor.offline.multivariate import (
    correlated_seasonal_mann_kendall_test,
    partial_mann_kendall_test,
    regional_mann_kendall_test,
)
from monitor.offline.power import simulate_power
from monitor.offline.result import Result
from monitor.offline.runs import (
    cusum_test,
    median_runs_test,
    ramachandran_ranganathan_test,
    up_down_runs_test,
)
from monitor.offline.serial import (
    autocorrelation_test,
    bartels_test,
    dufour_roy_test,
    hallin_test,
    ljung_box_test,
    modified_autocorrelation_test,
    moran_test,
    rank_dufour_roy_test,
    rank_wald_wolfowitz_test,
    wald_wolfowitz_test,
)
from monitor.offline.slope import sens_slope
from monitor.offline.weighted_records import (
    diersen_trenkler_test,
    lower_records_test,
    record_change_point_test,
    upper_records_test,
)

__all__ = [
    "KRecordLaw",
    "MovingOrderLaw",
    "Result",
    "autocorrelation_test",
    "bartels_test",
    "block_bootstrap_test",
    "buishand_range_test",
    "buishand_u_test",
    "correlated_seasonal_mann_kendall_test",
    "cox_stuart_test",
    "cox_stuart_variance_test",
    "cusum_test",
    "diersen_trenkler_test",
    "dufour_roy_test",
    "foster_stuart_round_trip_test",
    "foster_stuart_test",
    "foster_stuart_variance_test",
    "hallin_test",
    "hamed_rao_test",
    "hsu_g_test",
    "hsu_h_test",
    "inversion_test",
    "k_inversion_test",
    "k_record_counts_test",
    "k_record_test",
    "klotz_test",
    "ljung_box_test",
    "lower_records_test",
    "mann_kendall_test",
    "median_runs_test",
    "median_split_test",
    "modified_autocorrelation_test",
    "moran_test",
    "moving_order_test",
    "normal_scores_test",
    "partial_mann_kendall_test",
    "pettitt_test",
    "pre_whitening_test",
    "ramachandran_ranganathan_test",
    "rank_dufour_roy_test",
    "rank_wald_wolfowitz_test",
    "record_change_point_test",
    "record_fit_test",
    "record_sequences",
    "regional_mann_kendall_test",
    "reversed_inversion_test",
    "savage_test",
    "seasonal_mann_kendall_test",
    "sens_slope",
    "simulate_power",
    "snht_test",
    "spearman_test",
    "trend_free_pre_whitening_test",
    "up_down_runs_test",
    "upper_records_test",
    "wald_wolfowitz_test",
    "yue_wang_test",
]
