//! Facts about a finished program, for passes, the interpreter and back ends.

mod calls;
mod cost;
mod lifetimes;
mod shapes;

pub use calls::Calls;
pub use cost::{LOOP_COST, cost, is_total, scalar_cost};
pub use lifetimes::Lifetimes;
pub use shapes::{Extent, Shapes};
