"""Everything that the kernels share. `memory` lays it out in one buffer.

Bins go in blocks of `SINGLE_LANES`, and a row of most tables is one block. A shape such as
[blocks, frames] says how its rows are numbered, with the last index running fastest. The window is
a ring of frames. A component is a noise or a source, and the spare one comes after them.
"""

from ..._compiler.memory import ComplexSingleTable, ComplexStack, Layout, SingleTable, Stack, Table

# The components are the first noise, this one, the other noises and the sources.
ANYWHERE = 1
# Columns of `Work.sources`. A place is the first four: a slowness, and its wavefront's curvature.
CURVATURE, VARIANCE, EVIDENCE, STATE, SOURCE_FIELDS = range(3, 8)
FREE, WAITING, KEPT = range(3)
# Rows of `Work.recent`: the power that lingers, the last frame's, how much the power fluctuates,
# a learned background's power, and the frames since a sharp onset. Then, of the frame in hand, the
# power after whitening and each cell's weight.
PAST, LAST, FLUCTUATION, FLOOR, SINCE_ONSET, WHITENED, WEIGHT, RECENT_ROWS = range(8)
BANDS = 4  # of equal width: enough to tell one talker's vowel from another's hiss


class Work:
    # The array and the model
    sensors: int
    bins: int
    blocks: int
    dimensions: int  # those of the array, or the angles of a direction for a lookup by angles
    freedom: int  # how many numbers place a source: those, and the curvature if that can be seen
    most_curvature: float  # of a wavefront, in 1/m
    most_silent: int  # how many sensors may be silent in a frame that counts
    whitenings: int  # the noises, without ANYWHERE
    components: int
    sharpness: int  # the power of the likelihood
    least_base: float  # see `mixture.base`
    positions: Table  # (sensors, 3), in the array's frame
    cycles: SingleTable  # (bins,): wavelengths in a metre
    real: SingleTable  # (bins,): 1, and 0 in the padding
    bands: SingleTable  # (BANDS, bins): 1 in that band
    whiteners: Stack  # [blocks, whitenings, the lower triangle]: their real parts
    twists: Stack  # their imaginary parts
    twisted: int  # whether they have any. Those of diffuse noise in free field have none.

    # The loss: see `Loss.terms`
    height: float
    offset: float
    knee: float

    # The grid, in blocks of points
    point_blocks: int
    spacing: float  # in slowness
    points: Table  # (points, 4): places
    area: SingleTable  # (points,): the share of all directions that each stands for
    favour: SingleTable  # (points,): scales its gain
    dictionary: Stack  # [bins, point_blocks, sensors]: whitened, of length 1, and `packed`
    started: int  # whether that has been filled in

    # From one frame to the next
    recent: SingleTable  # (RECENT_ROWS, bins)
    onset: ComplexSingleTable  # (sensors, bins): the unit vector at the last sharp onset
    balance: Table  # (sensors,): each sensor's power over the mean
    balanced: int  # how many frames went into that, or −1 if it is fixed
    frame: ComplexStack  # [blocks, sensors]: the one in hand

    # The window
    frames: int
    slot: int  # of the oldest frame
    unit: ComplexStack  # [blocks, frames, sensors]: whitened, and of length 1
    weight: Stack  # [blocks, frames]: how much each cell counts
    power: Stack  # [blocks, frames]: at one sensor, before whitening
    totals: Table  # (2, frames): the mean of the loss's u(t), and the power over the band
    ratios: Stack  # [components + 1, blocks, frames]: likelihood over the first noise's
    mix: Stack  # [blocks, frames]: that of a mixture
    missing: SingleTable  # (frames, points): the gain in bits from a small share for a source
    heard: SingleTable  # (frames, points): the weight of the cells that favour each point
    showing: int  # whether `heard` is wanted

    # The search
    most_steps: int
    least_new_weight: float  # with which the new frames place a source again
    threshold: float  # the gain that could arise without a source
    mean_weight: float  # of one block of one frame
    iterations: int
    shares: Table  # (components + 1,)
    sources: Table  # (components + 1, SOURCE_FIELDS)
    vectors: ComplexStack  # [components + 1, blocks, freedom + 1, sensors]: see `steer`
    gains: SingleTable  # (points,)

    # Room to work in
    levers: Table  # (freedom + 1, sensors)
    plain: ComplexStack  # [freedom + 1, sensors]
    slopes: Stack  # [freedom], or [sensors] while the dictionary is filled in
    sums: Stack  # [2, freedom, freedom + 1]
    system: Table  # (freedom, freedom + 1)
    bound: Table  # (freedom,): the diagonal of the Hessian's bound

    # The result, with the oldest frame first
    found: Table  # (sources, FOUND_FIELDS)
    masks: SingleTable  # (sources × frames × padded bins,)
    activity: SingleTable  # ((1 + sources) × frames × BANDS,): first that of all cells


LAYOUT = Layout(Work)
work_in = LAYOUT.opener()
