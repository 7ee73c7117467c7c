//! Reports, figures, tables and the player.

mod figures;
mod points;
mod rankings;
mod reports;
mod stream_figures;
mod tables;
mod viewing;
