"""Operations on images: ink as a mask, components, frames and cleaning."""
