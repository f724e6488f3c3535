//go:build !linux && !darwin

package socket

// PreferLatency does nothing on a system without TCP_NOTSENT_LOWAT.
func (c *Conn) PreferLatency() {}
