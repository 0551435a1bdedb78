//! Facts about a finished program, for passes, the interpreter and back ends.

mod calls;
mod cost;
mod lifetimes;
mod shapes;
mod windows;

pub use calls::Calls;
pub use cost::{LOOP_COST, cost, is_total, scalar_cost};
pub use lifetimes::Lifetimes;
pub use shapes::{Extent, Shapes};
pub use windows::{Window, windows};
