//! Schedules the value form back onto the two stacks of a stack processor.
