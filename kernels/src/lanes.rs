//! Eight cells at a time, on whichever instruction set the processor has.

use bytemuck::{Pod, Zeroable};
use pulp::{Arch, Simd, WithSimd};
use std::sync::OnceLock;

/// The number of cells, or points, in a batch.
pub const LANES: usize = 8;

/// One number for each member of a batch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Pack(pub [f64; LANES]);

impl Pack {
    /// Zero in every lane.
    pub const ZERO: Self = Self::splat(0.0);

    /// The same number in every lane.
    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// The number that `lane` gives for each lane.
    #[inline(always)]
    pub fn from_fn(mut lane: impl FnMut(usize) -> f64) -> Self {
        let mut pack = Self::ZERO;
        for i in 0..LANES {
            pack.0[i] = lane(i);
        }
        pack
    }

    /// The x, y and z of up to eight points. Lanes with no point hold zeros.
    #[inline(always)]
    pub fn coordinates(points: &[[f64; 3]]) -> [Self; 3] {
        let mut coordinates = [Self::ZERO; 3];
        for (lane, point) in points.iter().take(LANES).enumerate() {
            for axis in 0..3 {
                coordinates[axis].0[lane] = point[axis];
            }
        }
        coordinates
    }

    /// Adds `a · b`.
    #[inline(always)]
    pub fn add_product(&mut self, a: &Self, b: &Self) {
        *self = Self::from_fn(|i| self.0[i] + a.0[i] * b.0[i]);
    }
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct Isa(Arch);

/// Work that is done on the lanes of one register at a time.
pub trait Task {
    /// Does the work on the given lanes. It must be `#[inline(always)]` to inherit the instruction set.
    fn run<S: Simd>(&mut self, lanes: Lanes<S>);
}

static BEST: OnceLock<Isa> = OnceLock::new();

impl Isa {
    /// One lane at a time.
    pub const SCALAR: Self = Self(Arch::Scalar);

    /// The widest.
    #[inline]
    pub fn best() -> Self {
        *BEST.get_or_init(|| Self(Arch::new()))
    }

    /// Makes this one count as the widest, so that a benchmark can stand for a narrower machine. It is too late once
    /// a kernel has run, and the result says whether it was in time.
    #[must_use]
    pub fn force(self) -> bool {
        BEST.set(self).is_ok()
    }

    /// All of them, from the narrowest.
    pub fn available() -> Vec<Self> {
        let mut all = vec![Self::SCALAR];
        #[cfg(target_arch = "x86_64")]
        all.extend(pulp::x86::V3::try_new().map(|simd| Self(Arch::V3(simd))));
        all.push(Self(Arch::new()));
        all.dedup_by_key(|isa| isa.width());
        all
    }

    /// The number of lanes in a register.
    pub fn width(self) -> usize {
        struct Width;
        impl WithSimd for Width {
            type Output = usize;
            fn with_simd<S: Simd>(self, _: S) -> usize {
                S::F64_LANES
            }
        }
        self.0.dispatch(Width)
    }

    /// Runs `task` until all lanes of a batch are done.
    #[inline(always)]
    pub fn run(self, mut task: impl Task) {
        struct Part<'a, T>(&'a mut T, usize);
        impl<T: Task> WithSimd for Part<'_, T> {
            type Output = usize;
            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) -> usize {
                self.0.run(Lanes {
                    simd,
                    part: self.1 % LANES / S::F64_LANES,
                });
                S::F64_LANES
            }
        }
        // With this loop inside the dispatch, the optimiser would take a fifth longer over the catalogue.
        let mut done = 0;
        while done < LANES {
            done += self.0.dispatch(Part(&mut task, done));
        }
    }

    /// Runs `task` on the first lanes alone, for work that goes through the others itself. It then uses each line of
    /// the cache whole, and broadcasts each constant once.
    #[inline(always)]
    pub fn run_once(self, mut task: impl Task) {
        struct First<'a, T>(&'a mut T);
        impl<T: Task> WithSimd for First<'_, T> {
            type Output = ();
            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                self.0.run(Lanes { simd, part: 0 });
            }
        }
        self.0.dispatch(First(&mut task));
    }

    /// Runs plain loops compiled for this instruction set. `work` and what it calls must be `#[inline(always)]`.
    #[inline(always)]
    pub fn vectorise<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.dispatch(work)
    }
}

/// Arithmetic on as many lanes of a [`Pack`] as fit one register.
#[derive(Clone, Copy)]
pub struct Lanes<S> {
    simd: S,
    part: usize,
}

impl<S: Simd> Lanes<S> {
    /// The registers that one pack fills.
    pub const PARTS: usize = LANES / S::F64_LANES;

    /// The sums that a tile can keep in registers: half of them, which leaves room for the factors.
    pub const SUMS: usize = S::REGISTER_COUNT / 2;

    /// The items that belong to these lanes, if every lane has `each`.
    #[inline(always)]
    pub fn share<T>(self, items: &[T], each: usize) -> &[T] {
        &items[self.part * S::F64_LANES * each..][..S::F64_LANES * each]
    }

    /// The number that `value` gives for each of these lanes, counted from 0. A pack that is written one number at a
    /// time would keep the next wide load waiting.
    #[inline(always)]
    pub fn gather(self, value: impl Fn(usize) -> f64) -> S::f64s {
        let mut register = self.splat(0.0);
        let numbers: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut register));
        for k in 0..S::F64_LANES {
            numbers[k] = value(k);
        }
        register
    }

    /// |a|.
    #[inline(always)]
    pub fn abs(self, a: S::f64s) -> S::f64s {
        self.simd.abs_f64s(a)
    }

    /// The lesser, or either if one is a NaN.
    #[inline(always)]
    pub fn min(self, a: S::f64s, b: S::f64s) -> S::f64s {
        self.simd.min_f64s(a, b)
    }

    /// a · b.
    #[inline(always)]
    pub fn dot(self, a: &[S::f64s; 3], b: &[S::f64s; 3]) -> S::f64s {
        self.add_mul(self.add_mul(self.mul(a[0], b[0]), a[1], b[1]), a[2], b[2])
    }

    /// a × b.
    #[inline(always)]
    pub fn cross(self, a: &[S::f64s; 3], b: &[S::f64s; 3]) -> [S::f64s; 3] {
        [
            self.sub_mul(self.mul(a[1], b[2]), a[2], b[1]),
            self.sub_mul(self.mul(a[2], b[0]), a[0], b[2]),
            self.sub_mul(self.mul(a[0], b[1]), a[1], b[0]),
        ]
    }

    /// The lanes of another register, counted round the pack.
    #[inline(always)]
    pub fn with_part(self, part: usize) -> Self {
        Self {
            part: part % Self::PARTS,
            ..self
        }
    }
}

/// These are `#[inline]`, which follows the optimisation level of the crate that holds the kernel: an optimiser
/// always takes the hint for bodies so small. Forced into an unoptimised kernel, they would give it a stack frame
/// of megabytes.
macro_rules! operations {
    ($($(#[$doc:meta])* fn $name:ident($this:ident $(, $argument:ident: $kind:ty)*) -> $result:ty $body:block)*) => {
        #[allow(clippy::should_implement_trait)]
        impl<S: Simd> Lanes<S> {
            $($(#[$doc])* #[inline]
            pub fn $name($this $(, $argument: $kind)*) -> $result $body)*
        }
    };
}

operations! {
    /// Reads these lanes.
    fn load(self, pack: &Pack) -> S::f64s {
        // SAFETY: a register is plain data of `F64_LANES` numbers, and `part` is always below
        // `LANES / F64_LANES`, so the read is within the pack; the pack's 64-byte alignment covers any register's.
        // A checked cast would be sound too, but doubles the time that rustc takes over the catalogue.
        unsafe { *(&raw const *pack).cast::<S::f64s>().add(self.part) }
    }
    /// Writes these lanes.
    fn store(self, pack: &mut Pack, value: S::f64s) -> () {
        // SAFETY: as in `load`, and the reference is exclusive.
        unsafe { *(&raw mut *pack).cast::<S::f64s>().add(self.part) = value }
    }
    /// A constant.
    fn splat(self, value: f64) -> S::f64s { self.simd.splat_f64s(value) }
    /// a + b.
    fn add(self, a: S::f64s, b: S::f64s) -> S::f64s { self.simd.add_f64s(a, b) }
    /// a − b.
    fn sub(self, a: S::f64s, b: S::f64s) -> S::f64s { self.simd.sub_f64s(a, b) }
    /// a · b.
    fn mul(self, a: S::f64s, b: S::f64s) -> S::f64s { self.simd.mul_f64s(a, b) }
    /// sum + a · b.
    fn add_mul(self, sum: S::f64s, a: S::f64s, b: S::f64s) -> S::f64s { self.simd.mul_add_e_f64s(a, b, sum) }
    /// sum − a · b.
    fn sub_mul(self, sum: S::f64s, a: S::f64s, b: S::f64s) -> S::f64s { self.simd.negate_mul_add_e_f64s(a, b, sum) }
    /// 1 / a.
    fn reciprocal(self, a: S::f64s) -> S::f64s { self.simd.div_f64s(self.splat(1.0), a) }
}

/// The first `length` entries of a buffer that only ever grows.
#[inline]
pub fn at_least(buffer: &mut Vec<Pack>, length: usize) -> &mut [Pack] {
    if buffer.len() < length {
        buffer.resize(length, Pack::ZERO);
    }
    &mut buffer[..length]
}
