"""Everything that the kernels share. `memory` lays it out in one buffer.

With K sources and D angles for each (1 on a line, else 2), the model has K (1 + D) columns: the
steering vectors A, then their derivatives along each source's first tangent, then along its second.
The parameters are in the same order: each source's relative change in power, then its moves.
The scatter matrix is Σ = σ² (I + A P Aᴴ) with P = diag(snr), and M is (P⁻¹ + AᴴA)⁻¹.
"""

from ..._compiler.memory import ComplexSingleTable, ComplexTable, Layout, SingleTable, Table


class Work:
    # The array, in its own frame
    sensors: int
    dimensions: int
    angles: int  # D
    positions: Table  # (sensors, 3), in radians of phase
    spread: Table  # (3, 3): their covariance
    basis: Table  # (3, 3), as in Region
    lobe_count: int
    lobes: Table  # (lobes, 4): see `lobes.strong_lobes`
    diffuse: int
    whitening: ComplexTable  # (sensors, sensors)

    # The user's limits, in radians
    limited: int
    first_azimuth: float
    azimuth_width: float
    lowest: float
    highest: float
    stretch_count: int
    stretches: Table  # (stretches, 2): the cosines between which a line is searched
    sector_count: int
    sectors: Table  # (sectors, 2): the first azimuth and the width of each excluded sector

    # The coarse grid. Each point stands for itself and for its mirror, whose steering is conjugate.
    blocks: int
    dictionary: ComplexSingleTable  # (blocks × sensors, SINGLE_LANES)
    lengths: SingleTable  # (points,): aᴴa
    points: Table  # (3, 2 × points): the points, then their mirrors
    open_to_shown: SingleTable  # (2 × points,): 1 in the ranges and outside the excluded sectors
    open_to_hidden: SingleTable  # (2 × points,): 1 in the ranges and inside one

    # The loss: u(t) / b = height / (offset + max(t, knee))
    height: float
    offset: float
    knee: float

    # The search
    wanted: int  # 0 if sources are counted
    capacity: int
    max_iterations: int
    base_threshold: float  # see `Grid.threshold`
    rounds: int  # that are left
    trial: int  # the kind of change that is on trial, or 0
    failed: int  # the kinds that have failed since the last success
    to_beat: float
    next_jump: int
    residual_peak: int  # whether a scan has found more than noise in the residual
    grown: int  # whether a source has been added in this window
    unshrunk: int  # 1 in the last fit of correlated sources: see `correlated`

    # The window
    length: int
    padded: int  # its length, in whole lanes
    snapshots: float  # how many are not zero
    present: Table  # (padded,): 1 or 0
    energy: Table  # (padded,): yᴴy
    data: ComplexTable  # (sensors, padded + columns): Y, then the model
    coloured: ComplexTable  # either of those before whitening

    # The sources, which carry over to the next window
    count: int
    sources: Table  # (capacity, 4): a unit vector and the SNR, γ / σ²
    saved_count: int
    saved: Table

    # The fit at those sources
    inputs: Table  # (7, columns): each column's direction, its tangent, and 1 if it has none
    table: ComplexTable  # (columns, padded + columns): see `projection.project`
    factor: ComplexTable  # (sources, sources): see `projection.project`
    fitted_snr: Table  # (sources,): as it was before the last step
    pivots: Table  # (sources,)
    multiples: ComplexTable  # (columns,): the column that is being eliminated
    distance: Table  # (padded,): σ² yᴴΣ⁻¹y
    weights: Table  # (padded,)
    scale: float  # the weighted mean of `distance`, over the number of sensors
    curvature: float  # of this loss, over that of the Gauss loss
    noise: float  # σ², from the residual alone
    freedom: float  # the dimensions of a snapshot that are left to the noise
    moments: ComplexTable  # (sources, sources): the weighted covariance of the amplitudes, over σ²
    gains: Table  # (sources,): the log-likelihood that each brings
    kurtosis: float  # the mean square of t u(t) / b, over that of Gaussian data, or 1
    hidden: Table  # (sources,): 1 in an excluded sector

    # The sensors' errors
    residuals: Table  # (padded,): |y − A x|²
    regression: ComplexTable  # (2, sensors): the data's and the model's, on the strongest waveform
    error_variance: float  # s², of a sensor's complex gain
    phase_error_variance: float

    # The Newton step
    iterations: int
    converged: int
    slope: Table  # (columns,): of the log-likelihood of one snapshot
    system: Table  # (columns, columns + 1): the information and `slope`; then its inverse and step
    diagonal: Table  # (columns,): of the information
    phase_variance: Table  # (columns,): across the array, for a unit step
    pivot_column: Table  # (columns,)
    last_step: Table  # (columns,)
    variances: Table  # (sources, 3): from the inverse: first tangent, second tangent, both
    decrement: float  # twice the gain in log-likelihood that the last step was expected to bring

    # The scan
    mixture: ComplexTable  # (sources, sources): a square root of M. `mismatch` borrows it.
    probes: ComplexSingleTable  # (sensors, padded + sources)
    ratios: SingleTable  # (2 × points,): q / s
    unexplained: SingleTable  # (2 × points,): σ² s
    lane_peaks: SingleTable  # (2, SINGLE_LANES): the top ratio in each lane, and its block


LAYOUT = Layout(Work)
work_in = LAYOUT.opener()
